"""The arrays, and the functions of arrays, that the whole package passes around."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Floats nearly everywhere. A series with a symbolic order holds SymPy objects in one.
Array: TypeAlias = NDArray[Any]

#: A right-hand side or its Jacobian. It takes times (k,) and states (n, k), and gives (n, k) or
#: (n, n, k). In a batch, the states and the result have a further axis for the members.
Field: TypeAlias = Callable[[Array, Array], Array]


def finite_or_zero(slopes: Array) -> Array:
    """Slopes fit for linear algebra. An infinite one, as that of sqrt(y) at 0, would spread NaN."""
    is_finite = np.isfinite(slopes)
    if np.count_nonzero(is_finite) == slopes.size:
        return slopes
    return np.where(is_finite, slopes, 0.0)
