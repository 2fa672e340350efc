"""The error that a step may make in each state.

The usual allowance, ``rtol |y| + atol``, ignores a state once it is below ``atol``. That is wrong
for an epidemic. Between two waves the infected may fall to 1e-40, an error of 10% down there grows
as they do, and the next wave comes on the wrong day. No rule can foresee which small states will
come back. So every state is held to the relative tolerance, however small it is. In outline,

    allowed = rtol |y| + min(atol, rtol |y| + floor).

That has a bounded cost, since a step can follow a fall by a factor of a thousand, and floating
point ends after a hundred such steps.

The floor is for a state that has no relative accuracy to keep. It is the sum of three parts.

- **The end of floating point,** `TINY`.
- **A share of what is flowing in,** for a state that is empty or nearly so. It fills like a power
  of t, which looks the same however short the step is. See `Tolerance.while_filling`.
- **The round-off in its equation,** once that has been measured. See `noise`.

None of the three assumes a unit. `troughs` raises an error if what they let pass comes to matter.
"""

import numpy as np

from hbvlab.arrays import Array
from hbvlab.solvers.problem import Problem

EPS = float(np.finfo(float).eps)
#: The round-off in a sum over a step's nodes, as a share of its terms.
ROUND_OFF = 30 * EPS
#: The lowest floor. It leaves room to divide a population of 1e20 by it.
TINY = 1e-280
#: Noise in f can make a step's estimated error this many times what the noise adds to y.
NOISE_MARGIN = 30.0

#: A looser ``rtol`` saves no steps, and would let a falling state overshoot through zero.
_LOOSEST = 1e-2
#: The share of its range within a step that a state counts as its size, where it nears zero.
#: But its last value, which is handed on, may be no smaller than this share of that.
_SHARE_OF_RANGE = 1e-2
#: Memory holds up a falling state, and lets its errors fade. So a small state with memory may err
#: by this many times ``rtol``, unless it grows by the second factor in a step, as a seed does.
_SLACK_WITH_MEMORY, _GROWTH = 100.0, 2.0
#: A state is filling while it is below this share of what its inflow is about to bring. No step
#: follows growth by so large a factor, so a seed is never below it.
_FILLING = 1e-5


class Tolerance:
    """The tolerances of one solve. Its arrays are shaped like the state."""

    def __init__(self, problem: Problem, rtol: float, atol: Array) -> None:
        self.problem = problem
        self.rtol, self.atol = min(rtol, _LOOSEST), np.maximum(atol, TINY)
        #: How many times ``rtol`` a small state may err by, while it does not grow.
        self.slack = np.where(problem.beta < 1, _SLACK_WITH_MEMORY, 1.0)
        #: The round-off in each state's equation, while there is any that matters.
        self.noise: Array | None = None
        self.floor: Array | float = TINY

    def set_step(self, reach: Array) -> None:
        """Take a step whose length to the power beta is ``reach``."""
        self.floor = TINY
        if self.noise is not None:
            self.floor = TINY + NOISE_MARGIN * self.noise * self.weight(reach)

    def weight(self, reach: Array) -> Array:
        """About what a constant f of 1 adds to y, over a time whose power beta is ``reach``."""
        return np.asarray(self.problem.a + self.problem.b * reach)

    def absolute(self, size: Array) -> Array:
        """The absolute part of the error allowed in states of this size."""
        return np.minimum(self.atol, self.floor + self.rtol * size)

    def allowed(self, left: Array, y: Array) -> Array:
        """The error allowed in a step that starts from ``left``, and has ``y`` at its nodes."""
        low, high = np.minimum.reduce(y, axis=1), np.maximum.reduce(y, axis=1)
        spread = np.minimum(_SHARE_OF_RANGE * (high - low), np.abs(y[:, -1]) / _SHARE_OF_RANGE)
        # A state is held to its smallest size in the step, unless it passes through zero there.
        size = np.maximum(low, -high)
        if np.count_nonzero(crosses := size <= 0):
            size = np.where(crosses, spread, size)
        slack = np.where(y[:, -1] / left < _GROWTH, self.slack, 1.0)
        return self.rtol * size + self.absolute(slack * size + spread)

    def while_filling(self, left: Array, f: Array, jacobian: Array) -> Array:
        """The error allowed in each state that is filling, and 0 in the others.

        It is measured against what f, at the step's nodes, would bring within the model's shortest
        time scale. A state that grows by itself brings in only about its own size in that time.
        """
        problem = self.problem
        fastest = np.abs(np.einsum("iik...->ik...", jacobian)).max(axis=(0, 1))
        time_scale = np.minimum(self.weight(problem.duration**problem.beta), 1 / fastest)
        brought = np.abs(f).max(axis=1) * time_scale
        return np.where(np.abs(left) < _FILLING * brought, self.absolute(brought), 0.0)
