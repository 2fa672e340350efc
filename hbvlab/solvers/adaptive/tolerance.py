"""The error that a step may make in each state.

The usual allowance, ``atol + rtol |y|``, ignores a state once it is below ``atol``. That is wrong
for an epidemic. Between two waves the infected may fall to 1e-40, an error of 10% down there grows
as they do, and the next wave comes on the wrong day. No rule can foresee which small states will
come back. So every state is held to the relative tolerance, however small it is:

    allowed = rtol |y| + min(atol, rtol |y| + floor).

That has a bounded cost, since a step can follow a fall by a factor of a thousand, and floating
point ends after a hundred such steps.

The floor is `TINY`, except for a state that has no relative accuracy to keep. Then it is the
round-off of the largest state. There are two such cases:

- **The state is empty, or lost** in its own error. An empty state fills like a power of t, which
  looks the same however short the step is.
- **Its inflow is rough,** as ``1 + tanh(x)`` is at x = -18, where round-off makes a staircase of
  it. No step is short enough to make that smooth. See `inflow`.

`hbvlab.solvers.adaptive.troughs` keeps account of the errors that a floor has let pass.
"""

import math

import numpy as np

from hbvlab.arrays import Array, Field, finite_or_zero
from hbvlab.solvers.problem import Problem

EPS = float(np.finfo(float).eps)
#: The round-off in a sum over a step's nodes, as a share of its terms.
ROUND_OFF = 30 * EPS
#: The lowest floor. It leaves room to divide a population of 1e20 by it.
TINY = 1e-280

#: A looser ``rtol`` saves no steps, and would let a falling state overshoot through zero.
_LOOSEST = 1e-2
#: The share of its range within a step that a state counts as its size, where it nears zero.
_SHARE_OF_RANGE = 1e-2
#: Memory holds up a falling state, and lets its errors fade. So a small state with memory may err
#: by this many times ``rtol``, unless it grows by the second factor in a step, as a seed does.
_SLACK_WITH_MEMORY, _GROWTH = 100.0, 2.0
#: The share by which `inflow` moves the small states. Smooth terms show only its square.
_NUDGE = 1e-3


class Tolerance:
    """The tolerances of one solve. Its arrays are shaped like the state."""

    def __init__(self, problem: Problem, rtol: float, atol: Array) -> None:
        self.rtol, self.atol = min(rtol, _LOOSEST), np.maximum(atol, TINY)
        #: Each state's floor in the next step.
        self.floor: Array | float = TINY
        #: The share of the largest state that a rough inflow may cost.
        self._noise = ROUND_OFF
        #: How many times ``rtol`` a small state may err by, while it does not grow.
        self.slack = np.where(problem.beta < 1, _SLACK_WITH_MEMORY, 1.0)

    def absolute(self, size: Array) -> Array:
        """The absolute part of the error allowed in states of this size."""
        return np.minimum(self.atol, self.floor + self.rtol * size)

    def allowed(self, left: Array, y: Array) -> Array:
        """The error allowed in a step that starts from ``left``, and has ``y`` at its nodes."""
        low, high = np.minimum.reduce(y, axis=1), np.maximum.reduce(y, axis=1)
        spread = _SHARE_OF_RANGE * (high - low)
        # A state is held to its smallest size in the step, unless it passes through zero there.
        size = np.maximum(low, -high)
        if np.count_nonzero(crosses := size <= 0):
            size = np.where(crosses, spread, size)
        slack = np.where(y[:, -1] / left < _GROWTH, self.slack, 1.0)
        return self.rtol * size + self.absolute(slack * size + spread)

    def high_floor(self, y: Array) -> Array:
        """The round-off of the largest state, which is far below any seed of an epidemic.

        The numbers inside the equations are taken to be about 1, even where all states are small.
        """
        return np.minimum(self.atol, self._noise * np.abs(y).max(axis=0, initial=1.0))

    def relax(self) -> bool:
        """Raise the high floor to ``atol``, for a noisier f. False if that was done before."""
        was_strict, self._noise = self._noise < math.inf, math.inf
        return was_strict


def inflow(f: Field, t: Array, y: Array, is_small: Array) -> Array:
    """The part of f that does not shrink with the small states.

    A step can fail in a small state for two reasons. The state's own rate may have changed, as
    when a lockdown ends in a trough, and that must be followed. Or what flows in may be rough, and
    that may be mere round-off. What flows in has two parts:

    - f with the small states set to 0;
    - the round-off in a term such as ``1 - exp(-I)``, which a second difference brings out. Moving
      the small states could carry them across a switch, but not both up and down, so the smaller
      of two differences is taken.
    """
    small = y * is_small[:, None]
    without = finite_or_zero(f(t, y - small))
    # The true y comes last, because an f with a delay keeps the latest that it was given.
    moved = {k: f(t, y + k * _NUDGE * small) for k in (-2, -1, 1, 2, 0)}
    up, down = (moved[2 * k] - 2 * moved[k] + moved[0] for k in (1, -1))
    return without + np.where(np.abs(up) < np.abs(down), up, down)
