"""Numbers in words, as the log, the warnings and the pages give them."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, Context
from itertools import groupby


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """With enough digits to tell a small share from none, and a large one from all."""
    if 0 < share < 0.0005:
        return "under 0.1 %"
    is_near_an_end = 0 < share < 0.1 or 0.99 < share < 0.9995
    return f"{100 * share:.1f} %" if is_near_an_end else f"{100 * share:,.0f} %"


def in_decibels(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f} dB"


def aligned(rows: Sequence[Sequence[str]], figures: slice) -> str:
    """The lines of a table. The columns of `figures` are set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    to_the_right = range(len(widths))[figures]
    lines = []
    for row in rows:
        cells = [
            cell.rjust(width) if column in to_the_right else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        lines.append("  ".join(cells).rstrip() + "\n")
    return "".join(lines)


def in_ranges(numbers: Iterable[int], most: int = 12) -> str:
    """Such as "1-3, 17 and 40". Beyond `most` ranges, the rest are only counted."""
    ordered = sorted(set(numbers))
    runs = [
        [item for _, item in run] for _, run in groupby(enumerate(ordered), lambda x: x[1] - x[0])
    ]
    words = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs[:most]]
    if len(runs) > most:
        words.append(f"{sum(map(len, runs[most:])):,} more")
    return listed(words)


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def rounded_up(value: float) -> str:
    """Four figures, in a form that every YAML reader takes for a number.

    It is rounded up, so that what met a bound still meets it.
    """
    rounded = Context(prec=4, rounding=ROUND_CEILING).create_decimal(f"{value:.7g}")
    digits, mark, exponent = repr(float(rounded)).partition("e")
    return f"{digits}{'.0' * (bool(mark) and '.' not in digits)}{mark}{exponent}"
