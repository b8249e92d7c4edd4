"""Numbers as a reader wants to see them."""

import math

_DIGITS = 4
_YEARS = ("year", "first_year", "last_year", "standard_year", "counted_in", "rates_of", "first_exceeded", "source_line")


def figure(value: object, column: str = "") -> str:
    """Four significant digits, but every digit before the point. NULL is blank."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return str(value) if column in _YEARS else f"{value:,}"
    if not isinstance(value, float):
        return " ".join(str(value).split())
    if not math.isfinite(value) or 0 < abs(value) < 1e-4 or abs(value) >= 1e15:
        return f"{value:.3g}"
    if value.is_integer():
        return f"{value:,.0f}"
    return f"{value:,.{max(_DIGITS - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def precise(value: object) -> str:
    """Seven significant digits, enough to check on a calculator, and every digit before the point."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return figure(value)
    return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"
