"""Where a panel's axes begin and end, and where their ticks fall."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbvlab.drawing.scene import Panel, Points

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_HUGE = 1e300  # beyond this, the width of an axis overflows


@dataclass(frozen=True)
class Scale:
    """An axis from `low` to `high`."""

    low: float
    high: float
    log: bool

    def fraction(self, values: ArrayLike) -> NDArray[np.float64]:
        """Return how far along the axis each value lies: 0 at `low` and 1 at `high`."""
        with np.errstate(all="ignore"):
            v, low, high = np.asarray(values, dtype=float), self.low, self.high
            if self.log:
                v, low, high = np.log10(v), math.log10(low), math.log10(high)
            return (v - low) / (high - low)

    def corners(self, values: ArrayLike) -> NDArray[np.float64]:
        """Return a polygon's coordinates, with those that have no place moved to the edge."""
        v = np.nan_to_num(np.asarray(values, dtype=float), posinf=self.high, neginf=self.low)
        return np.where(v > 0, v, self.low) if self.log else v

    def ticks(self) -> list[tuple[float, str]]:
        """Return a few round values, each with its label."""
        if self.log:
            first = math.ceil(math.log10(self.low) - 1e-9)
            last = math.floor(math.log10(self.high) + 1e-9)
            if last > first:
                stride = math.ceil((last - first + 1) / 6)
                powers = [p for p in range(first, last + 1) if p % stride == 0]
                return [(10.0**p, "10" + str(p).translate(_SUPERSCRIPTS)) for p in powers]
        step = round_step((self.high - self.low) / 5)
        counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return [(k * step, _tick_label(k * step, step)) for k in counts]


def round_step(at_least: float) -> float:
    """Return the smallest of 1, 2 and 5 times a power of ten that is no less than `at_least`."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(m * power for m in (1, 2, 5, 10) if m * power >= at_least * (1 - 1e-9))


def _tick_label(value: float, step: float) -> str:
    if value == 0:
        return "0"
    digits = math.floor(math.log10(abs(value)) + 1e-9) - math.floor(math.log10(step) + 1e-9)
    if 1e-3 <= abs(value) < 1e5:
        return f"{value:.12g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{float(mantissa):.12g}e{int(exponent)}".replace("-", "−")


def scales(panel: Panel) -> tuple[Scale, Scale]:
    """Return the panel's horizontal and vertical axes."""
    return _scale(panel, "x"), _scale(panel, "y")


def _scale(panel: Panel, axis: str) -> Scale:
    (low, high), log = (panel.xlim, panel.xlog) if axis == "x" else (panel.ylim, panel.ylog)
    given = [getattr(mark, axis) for mark in panel.marks]
    values = np.hstack([v for v in (*given, low, high, []) if v is not None])
    values = values[(values > (1 / _HUGE if log else -_HUGE)) & (values < _HUGE)]
    values = values.clip(-_HUGE if low is None else low, _HUGE if high is None else high)
    if log:
        values = np.log10(values)
    a, b = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if b - a <= max(1e-9 * abs(a), 1 / _HUGE):
        margin = 1.0 if log or abs(a) < 1e-290 else abs(a) / 10
        a, b = a - margin * (low is None), b + margin * (high is None)
    if axis == "y":
        # Round ends keep the axis still while a slider moves the curves a little.
        step = min(1.0, round_step((b - a) / 10)) if log else round_step((b - a) / 10)
        a, b = math.floor(a / step + 1e-6) * step, math.ceil(b / step - 1e-6) * step
    elif any(isinstance(mark, Points) for mark in panel.marks):
        a, b = a - 0.03 * (b - a) * (a != 0 or log), b + 0.03 * (b - a)
    if log:
        a, b = 10.0 ** max(a, -307), 10.0 ** min(b, 307)
    return Scale(a if low is None else low, b if high is None else high, log)
