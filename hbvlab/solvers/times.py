"""Searching among times that floating point can barely tell apart."""

import numpy as np

#: A search stops cutting an interval at this share of where it began. Floats crowd without end
#: towards t = 0, where a root such as t^0.1 would otherwise pass for a jump.
FINEST_SHARE = 1e-25
_FEWEST_FLOATS = 1e3


def has_room(low: float, high: float) -> bool:
    """Whether enough floats lie between two times to look for anything there."""
    return bool(high - low >= _FEWEST_FLOATS * np.spacing(abs(high)))


def shorter_decimal(low: float, high: float) -> float:
    """Of two neighbouring floats, the one a person would have written: 5.0, not 4.999..."""
    return min(high, low, key=lambda t: len(repr(t)))
