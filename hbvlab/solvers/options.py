"""How to solve: the options of a solve as one object, and the checks on a solve's arguments."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hbvlab.arrays import Array
from hbvlab.errors import ModelError, quoted

MIN_RTOL = 1e-14  #: below this, round-off takes over
#: The shortest and the longest span. Steps far shorter than the span must still be floats.
_SPANS = 1e-200, 1e200


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `hbvlab.solve` that any equations take, as the user gave them."""

    t_eval: ArrayLike | None = None
    rtol: float = 1e-8
    atol: ArrayLike = 1e-10
    method: str = "adaptive"
    step: float | None = None
    max_step: float = math.inf
    breakpoints: ArrayLike = ()


def checked_span(t_span: Any) -> tuple[float, float]:
    """(start, end), from that pair or from the end alone."""
    times = finite_numbers(t_span, "t_span")
    if times.shape not in ((), (2,)):
        raise ModelError(
            f"t_span must be (start, end) or the end alone, not {quoted(t_span)}. "
            "Give the times to report as t_eval."
        )
    start, end = times.tolist() if times.ndim else (0.0, float(times))
    if not _SPANS[0] < end - start < _SPANS[1]:
        raise ModelError(
            f"The span must run forward, by 1e-200 to 1e200, but it is from {start:g} to {end:g}."
        )
    return start, end


def checked_tolerances(rtol: float, atol: ArrayLike, n: int) -> tuple[float, Array]:
    """``rtol``, and ``atol`` for each of ``n`` states."""
    relative, absolute = positive_number(rtol, "rtol"), finite_numbers(atol, "atol")
    if not MIN_RTOL <= relative < 1:
        raise ModelError(
            f"rtol must be below 1, and at least {MIN_RTOL:g}, where round-off takes over; "
            f"it is {relative:g}."
        )
    if absolute.shape not in ((), (n,)) or (absolute < 0).any():
        raise ModelError(
            f"atol must be a number that is at least 0, or one for each of the {n} states, "
            f"not {quoted(atol)}."
        )
    return relative, np.full(n, absolute)


def positive_number(value: Any, name: str) -> float:
    """The argument called ``name`` as a finite float above 0."""
    if isinstance(value, float) and 0 < value < math.inf:
        return value
    number = finite_numbers(value, name)
    if number.ndim or number <= 0:
        raise ModelError(f"{name} must be a positive number, not {quoted(value)}.")
    return float(number)


def finite_numbers(value: Any, name: str) -> Array:
    """The argument called ``name`` as an array of finite floats."""
    try:
        array = np.asarray(value)
        if array.dtype.kind != "c" and np.isfinite(array := array.astype(float)).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise ModelError(f"{name} must hold finite real numbers, not {quoted(value)}.")
