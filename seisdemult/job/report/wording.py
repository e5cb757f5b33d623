"""Numbers in words, as the log, the warnings and the pages give them."""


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
