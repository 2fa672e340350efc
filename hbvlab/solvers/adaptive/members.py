"""The members of a batch, which take their steps together.

A batch is solved by the same code as a single run: every array of states gains a last axis, with
a column per member. The worst member decides each step, so all of them meet the tolerance. One
that keeps holding the others back is dropped, and its caller solves it afresh.
"""

from typing import Any

import numpy as np

from hbvlab.arrays import Array
from hbvlab.errors import SolverError

#: Solving one member afresh costs about as much as one step of this many members.
_RESTART_COST = 200
#: A member whose error is this far below the worst could take a step nearly twice as long.
_FAR_BELOW = 1e-4
#: A batch is given up if Newton's method fails this often, and once more in every so many steps.
_FIRST_FAILURES, _STEPS_PER_FAILURE = 20, 5


class Single:
    """A single run, which has nobody to wait for."""

    def worst(self, values: Array) -> float:
        """The largest of the values."""
        return float(values.item(values.argmax()))  # on a few values, faster than max

    def any(self, marks: Any) -> Array:
        """Where any member that still counts is marked."""
        return np.asarray(marks)

    def only_live(self, values: Array) -> Array:
        """The values, with 0 for the members that no longer count."""
        return values

    def column(self, values: Array) -> Array:
        """Values that all members share, shaped to broadcast against theirs."""
        return values

    def blame(self, harmless: float) -> None:
        """Note who set the last `worst`. Values below ``harmless`` held nobody back."""

    def note_newton_failure(self, steps: int) -> None:
        """Newton's method has failed, after this many accepted steps."""

    def fail(self, which: Any, error: SolverError) -> None:
        """The members marked in ``which`` cannot go on."""
        raise error


class Batch(Single):
    """Many runs. The columns of dropped members are still computed, but mean nothing."""

    def __init__(self, count: int) -> None:
        self.live = np.ones(count, dtype=bool)
        #: Dropped members that another batch would drop as well.
        self.unfit = np.zeros(count, dtype=bool)
        #: Each member's value in the latest call of `worst`.
        self.latest = np.zeros(count)
        #: How many of the steps each member has cost the others.
        self.steps_caused = np.zeros(count)
        self.failures = 0

    def worst(self, values: Array) -> float:
        each = values.reshape(-1, len(self.live)).max(axis=0)
        self.latest = np.where(self.live, np.where(np.isnan(each), np.inf, each), -np.inf)
        return float(self.latest.max())

    def any(self, marks: Any) -> Array:
        return np.asarray(marks[..., self.live].any(axis=-1))

    def only_live(self, values: Array) -> Array:
        return np.where(self.live, values, 0.0)

    def column(self, values: Array) -> Array:
        return values[..., None]

    def blame(self, harmless: float) -> None:
        culprits = self.latest >= max(harmless, _FAR_BELOW * self.latest.max())
        if culprits.any():
            # Where half of the members need the short step, nothing is gained by dropping one.
            self.steps_caused[culprits] += max(0.0, 1 / culprits.sum() - 2 / self.live.sum())
            self.live &= self.steps_caused < 1 + _RESTART_COST / len(self.live)

    def note_newton_failure(self, steps: int) -> None:
        self.blame(0.0)
        self.failures += 1
        if self.failures > _FIRST_FAILURES + steps / _STEPS_PER_FAILURE:
            raise SolverError("One Jacobian for all nodes does not serve these equations.")

    def fail(self, which: Any, error: SolverError) -> None:
        self.unfit |= which & self.live
        self.live &= ~which
        if not self.live.any():
            raise error


def along_nodes(matrix: Array, values: Array) -> Array:
    """Apply a matrix to the second axis of ``values``, with or without a member axis."""
    return values.dot(matrix.T) if values.ndim == 2 else matrix @ values
