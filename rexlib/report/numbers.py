"""Numbers as a reader wants them."""

import math
import numbers
from collections.abc import Sequence

from rexlib.report.symbols import superscript

MISSING = "–"
_THIN_SPACE = "\u202f"


def fixed(value: float, decimals: int) -> str:
    """`value` to so many decimals, with a true minus sign, and thousands grouped from 10 000."""
    if not math.isfinite(value):
        return significant(value)
    text = f"{value:z,.{decimals}f}" if abs(value) >= 1e4 else f"{value:z.{decimals}f}"
    return text.replace(",", _THIN_SPACE).replace("-", "−")


def significant(value: float | None, digits: int = 3) -> str:
    """`value` to `digits` significant digits. Integers, and digits before the point, are kept."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if isinstance(value, numbers.Integral) or value == 0:
        return fixed(value, 0)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 9:
        return fixed(value, max(digits - 1 - int(exponent), 0))
    return f"{mantissa}×10{superscript(str(int(exponent)))}".replace("-", "−")


def tick_labels(values: Sequence[float]) -> list[str]:
    """Round numbers on an axis, all with the fewest decimals that tell them exactly."""
    if not values:
        return []
    size = max(abs(value) for value in values) or 1.0
    if 1e-4 <= size < 1e7:
        return _shared_decimals(values, size)
    exponent = math.floor(math.log10(size))
    labels = _shared_decimals([value / 10.0**exponent for value in values], 1.0)
    power = f"e{exponent}".replace("-", "−")
    return [label + power if value else "0" for label, value in zip(labels, values, strict=True)]


def _shared_decimals(values: Sequence[float], size: float) -> list[str]:
    exact = (d for d in range(12) if all(abs(round(v, d) - v) < 1e-11 * size for v in values))
    decimals = next(exact, 12)
    return [fixed(value, decimals) for value in values]
