"""How many of an estimate's digits its error supports."""

import math


def last_place(value: float, error: float) -> int:
    """The power of ten of the error's first digit, or of its second if the first is 1 or 2."""
    return math.floor(math.log10(error / 3 if math.isfinite(error) else abs(value)))


def supported_digits(value: float, error: float, plain: bool) -> str:
    if not value or not math.isfinite(value):
        return f"{value:.0f}"
    if error == 0:
        return f"{value:.6g}"
    place = last_place(value, error)
    rounded = round(value, -place)
    if plain:
        return f"{rounded:.{max(-place, 0)}f}"
    if not rounded:
        return "0"
    leading = math.floor(math.log10(abs(rounded)) + 1e-12)
    return f"{rounded:.{leading - place}e}"
