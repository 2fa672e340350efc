"""A Jacobian by finite differences, where there is no formula for it.

Column j is (f(y + d e_j) - f(y))/d. Its error is about d from the curvature of f, and 1e-16/d from
round-off, so the best d is near 1e-8 of the state. All columns take a single call of f.
"""

import numpy as np

from hbvlab.arrays import Array, Field

_SHIFT = 1.5e-8  # the square root of the precision of floating point
#: A tiny state is shifted as if it were this share of the largest, or round-off would hide it.
_SMALLEST_SHARE = 1e-5
#: So small a shift cannot change a smooth f by this share.
_SUSPECT = 1e-3


def difference_jacobian(f: Field, t: Array, y: Array) -> Array:
    """The Jacobian of ``f``, shaped (states, states, times), by one-sided differences."""
    n, k = y.shape
    size, centre = np.abs(y), f(t, y)[:, None]

    def slopes(shift: Array) -> Array:
        points = np.repeat(y[:, None], n, axis=1)
        points[np.arange(n), np.arange(n)] += shift
        shifted = f(np.tile(t, n), points.reshape(n, -1)).reshape(n, n, k)
        return np.asarray((shifted - centre) / shift)

    shift = _SHIFT * np.maximum(size, _SMALLEST_SHARE * (size.max() or 1.0))
    forward = slopes(shift)
    if np.abs(forward * shift).max() <= _SUSPECT * np.abs(centre).max():
        return forward
    # The shift may have crossed a switch or the edge of f's domain. The other side is clear of it.
    backward = slopes(-shift)
    return np.where(np.isnan(forward) | (np.abs(backward) < np.abs(forward)), backward, forward)
