"""Telling a hard passage from a solution that cannot go on, and saying why."""

import math

import numpy as np

from hbvlab.errors import SolverError
from hbvlab.solvers.adaptive.collocation import Step, Stepper
from hbvlab.solvers.adaptive.members import Batch
from hbvlab.solvers.adaptive.troughs import Troughs
from hbvlab.solvers.continuation import branch_ends, margin
from hbvlab.solvers.problem import at_point

MAX_STEPS = 200_000  #: steps tried in one solve
_WINDOW = 1000  # attempts between two looks at the progress
_MAX_CROSSINGS = 60  # steps in a row that may miss the tolerance at the shortest length
_SINGULAR = 1e-5
_OVERFLOW = 1e290  # a state beyond this cannot take another step
#: A state that blows up grows by at least this while the steps shrink a millionfold. The slowest
#: to do so are logarithms, as in y' = exp(y).
_SOARED = 1.3
_CHATTER = (
    "Or a switch is thrown back by its own effect. Then give it a slope, with a large k: "
    "min(v, k*S) for v*(S > 0), or min(1, max(0, k*(I - c))) for (I > c)"
)


class Watch:
    """Follows a solve, and raises `SolverError` as soon as it is hopeless."""

    def __init__(self, stepper: Stepper) -> None:
        problem = stepper.problem
        self.problem, self.members, self.troughs = problem, stepper.members, Troughs(stepper)
        self.can_fold = bool(problem.a.any())
        self.attempts = self.crossings = 0
        self.checkpoint = problem.start
        self.usual_rate = 0.0  # the largest |f| on steps of ordinary length
        self.usual_size = np.abs(problem.y0)  # and each state's largest size
        self.record, self.rises = 0.0, 0  # the largest on shorter ones since, and how often it rose

    @property
    def stride(self) -> float:
        """How many times the shortest step to take. Round-off can make a switch flicker."""
        return min(2.0 ** max(self.crossings - 2, 0), 1e4)

    def note_step(self, t: float, room: float, step: Step) -> None:
        """Look at an accepted step that ends at ``t`` and is ``room`` times the shortest."""
        rates = np.abs(step.nodes.f)
        rate = rates.item(rates.argmax())
        if room > 1e6:
            self.usual_rate = self.record = max(self.usual_rate, rate)
            self.usual_size = np.maximum(self.usual_size, np.abs(step.nodes.y[:, -1]))
            self.crossings = self.rises = 0
        elif rate > 1.001 * self.record:
            self.record, self.rises = rate, self.rises + 1
        if self.can_fold:
            jacobian = at_point(self.problem.equations.jacobian, t, step.nodes.y[:, -1])
            if (folds := margin(self.problem.a, jacobian) < _SINGULAR).any():
                self.members.fail(folds, branch_ends(t))

    def count_attempt(self, t: float, stepper: Stepper, is_ramping: bool) -> None:
        """Stop a solve at the limit, or at once if it crawls so that the limit is certain."""
        self.attempts += 1
        if self.attempts % _WINDOW:
            return
        progress, self.checkpoint = t - self.checkpoint, t
        steps_to_go = (self.problem.end - t) * _WINDOW / progress if progress else math.inf
        if steps_to_go > MAX_STEPS / 10 and not is_ramping and stepper.tolerance.relax():
            return
        if self.attempts >= MAX_STEPS or (steps_to_go > 50 * MAX_STEPS and not is_ramping):
            raise self._failure(
                t,
                stepper,
                f"at this pace it would take more than {MAX_STEPS:,} steps. The right-hand side "
                "may be noisy, or oscillate too fast for the span: shorten the span or loosen "
                f"rtol and atol. {_CHATTER}",
            )

    def cross_at_limit(self, t: float, done: float, step: Step | None, stepper: Stepper) -> Step:
        """Let pass a step that fails although no shorter one exists, if f merely jumps in it."""
        self.crossings += 1
        if (
            step is None
            or isinstance(self.members, Batch)
            or self.crossings > _MAX_CROSSINGS
            or (done and self.crossings <= 1 and self._is_exploding(stepper))
        ):
            raise self._failure(
                t,
                stepper,
                "no step is short enough. The right-hand side may be singular or not a number "
                f"just beyond: check it there, or end the span earlier. {_CHATTER}",
            )
        return step._replace(error=1.0)

    def _is_exploding(self, stepper: Stepper) -> bool:
        """Whether f grew step by step while the steps shrank. At a switch it grows at once."""
        return self.rises > 2 and float(np.abs(stepper.f).max()) > 1.5 * self.usual_rate

    def _failure(self, t: float, stepper: Stepper, cause: str) -> SolverError:
        if isinstance(self.members, Batch):  # each member will give its own reason, alone
            return SolverError(cause, t)
        problem, largest = self.problem, float(np.abs(stepper.y).max())
        jacobian = at_point(problem.equations.jacobian, t, stepper.y)
        if self.can_fold and margin(problem.a, jacobian) < 1e-2:
            return branch_ends(t)
        is_exploding = self.usual_rate > 0 and self._is_exploding(stepper)
        # A rate can grow without bound while the states do not, as in y' = -1/y.
        has_soared = (np.abs(stepper.y) > _SOARED * self.usual_size).any()
        if largest > _OVERFLOW or (is_exploding and has_soared):
            return SolverError(
                f"The solution blows up at t = {t:.6g}, where it has reached {largest:.3g}. "
                "Check the signs in the equations, or end the span earlier.",
                t,
            )
        return SolverError(f"The solver stopped at t = {t:.6g}: {cause}.", t)
