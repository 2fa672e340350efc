"""Noticing a trough that is too deep to follow.

A state is *lost* while it is hardly larger than its doubt: the error that a floor has let pass, or
the end of floating point. That is harmless if it stays small, or if an inflow lifts it clear. But
if it grows back by itself, the doubt grows with it, and the date of the next wave is a guess.

Small states obey nearly linear equations, y' = J y. So each step multiplies the doubt by exp(h r),
where r is the largest real part of an eigenvalue of J's mean over the step. J is taken among the
small states that feed one another in a cycle, as the exposed and the infectious do.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from hbvlab.arrays import Array, finite_or_zero
from hbvlab.errors import SolverError
from hbvlab.solvers.adaptive.collocation import Step, Stepper
from hbvlab.solvers.adaptive.tolerance import TINY
from hbvlab.solvers.problem import stacked

#: A state is lost while its doubt is this share of it. The estimates of error are high at least
#: tenfold, so a state that is never lost keeps five digits. At a loose ``rtol`` the share is
#: its square root, so that the errors which the user has allowed do not count.
_LOST = 1e-4
#: A lost state has grown back once its doubt is this many times any error that went into it.
_GROWN = 1e3


class Troughs:
    """Follows the doubt in each lost state, and sets the floors of the next step."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        #: All three are 0 for a state that is not lost.
        self.doubt, self.largest_error, self.lost_since = np.zeros((3, *stepper.y.shape))
        self.is_any_lost = False
        self.lost_share = max(_LOST, stepper.tolerance.rtol**0.5)

    def note_step(self, step: Step, t: Array) -> None:
        """Look at an accepted step with its nodes at ``t``, and fail if a lost state is back."""
        tolerance, y = self.stepper.tolerance, step.nodes.y[:, -1]
        size, error = np.abs(y), np.maximum(step.excused, TINY)
        if not self.is_any_lost and not np.count_nonzero(error > self.lost_share * size):
            tolerance.floor = TINY
            return

        doubt = self.doubt
        if self.is_any_lost:
            is_small = (doubt > 0) | ((size > 0) & (tolerance.rtol * size < tolerance.atol))
            doubt = doubt * np.exp(step.h * self._growth_rates(step, t, is_small))
        doubt = np.maximum(doubt, error)
        has_been_there = (y != 0) | (self.stepper.y != 0) | (self.doubt > 0)  # else 0 is exact
        is_lost = has_been_there & (doubt > self.lost_share * size)
        self.lost_since = is_lost * np.where(self.doubt > 0, self.lost_since, t[-1])
        self.largest_error = is_lost * np.maximum(self.largest_error, error)
        self.doubt, self.is_any_lost = np.where(is_lost, doubt, 0.0), bool(is_lost.any())

        high_floor = tolerance.high_floor(y)
        tolerance.floor = np.where(is_lost | (y == 0), np.maximum(high_floor, error), TINY)
        if (is_back := self.doubt > np.maximum(_GROWN * self.largest_error, high_floor)).any():
            self.stepper.members.fail(is_back.any(axis=0), self._too_deep(is_back))
            self.doubt[is_back] = 0  # a batch goes on without those members

    def _growth_rates(self, step: Step, t: Array, is_small: Array) -> Array:
        """For each lost state, the mean rate at which its cycle of small states grew."""
        problem, n = self.stepper.problem, len(is_small)
        slopes = (problem.equations.growth or problem.equations.jacobian)(t, step.nodes.y)
        weights = self.stepper.rule.to_legendre[:, 0]  # the first coefficient is the mean
        mean = np.einsum("ijk...,k->ij...", finite_or_zero(slopes), weights)
        matrices = stacked(mean * (is_small & is_small[:, None]))
        _, cycle = connected_components(matrices.any(axis=0), connection="strong")
        leading = matrices.diagonal(axis1=1, axis2=2).T.copy()  # right for a cycle of one state
        for number in np.unique(cycle[self.doubt.reshape(n, -1).any(axis=1)]):
            if len(rows := np.flatnonzero(cycle == number)) > 1:
                eigenvalues = np.linalg.eigvals(matrices[:, rows[:, None], rows])
                leading[rows] = eigenvalues.real.max(axis=1)
        # y = y0 + a r y + b I^beta (r y) grows like exp(t (b r/(1 - a r))^(1/beta)).
        r = leading.reshape(is_small.shape)
        rate = problem.b * r / (1 - problem.a * r)
        return np.where(self.doubt > 0, np.sign(rate) * np.abs(rate) ** (1 / problem.beta), 0.0)

    def _too_deep(self, is_back: Array) -> SolverError:
        place = tuple(np.argwhere(is_back)[0])
        t = float(self.lost_since[place])
        if self.largest_error[place] < TINY / _LOST**2:
            cause = (
                f"falls below {TINY / self.lost_share:.0e}, too low for floating point to follow"
            )
            remedy = "End the span earlier"
        else:
            cause = "is as small as the round-off in its inflow, so floating point cannot follow it"
            remedy = (
                "If the inflow is a difference of nearly equal terms, as 1 - exp(-x) is for a tiny "
                "x, write it without one. If it is not, lower atol"
            )
        return SolverError(
            f"At t = {t:.6g} state number {place[0] + 1} {cause}, and the equations later let it "
            f"grow back. {remedy}, or add a steady inflow such as imported cases.",
            t,
        )
