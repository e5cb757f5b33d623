"""Numbers in words, as the log, the warnings and the pages give them."""

from collections.abc import Sequence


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
