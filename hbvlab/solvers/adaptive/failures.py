"""Telling a hard passage from a solution that cannot go on, and saying why.

A solve ends with an error in one of four ways.

- **No step is short enough.** A switch that a state throws is crossed by the shortest step there
  is, although that fails the error test. At a singularity the shortest steps fail too. But there f
  has grown from step to step as they shrank, whereas at a switch it changes at once.
- **It crawls.** At its present pace it would take more steps than are allowed.
- **Its branch ends.** Where a > 0, the equation for y can cease to have a root. See
  `hbvlab.solvers.continuation`.
- **A trough is too deep.** See `hbvlab.solvers.adaptive.troughs`.
"""

import numpy as np

from hbvlab.arrays import Array
from hbvlab.errors import SolverError
from hbvlab.solvers.adaptive.collocation import Step, Stepper
from hbvlab.solvers.adaptive.members import Batch
from hbvlab.solvers.adaptive.mesh import Interval
from hbvlab.solvers.adaptive.noise import Noise
from hbvlab.solvers.adaptive.troughs import Troughs
from hbvlab.solvers.continuation import branch_ends, margin
from hbvlab.solvers.problem import at_point

MAX_STEPS = 200_000  #: steps tried in one solve
_WINDOW = 1000  # attempts between two looks at the pace
#: At a pace that would take this many steps, no later quickening is to be hoped for.
_HOPELESS = 50 * MAX_STEPS
#: Steps above this share of their distance from the origin are growing fast, however short.
_GROWING = 0.1

_MAX_CROSSINGS = 60  # steps in a row that may miss the tolerance at the shortest length
_LONGEST_STRIDE = 1e4
#: A step is of ordinary length if it is this many times the shortest.
_ORDINARY = 1e6
#: f explodes if, in shorter steps than that, it sets this many records, each by the second
#: factor, and ends above the third factor times its usual size.
_RECORDS, _NEW_RECORD, _FAR_ABOVE_USUAL = 3, 1.001, 1.5
#: A state that blows up grows by at least this meanwhile. The slowest to do so are logarithms, as
#: in y' = exp(y).
_SOARED = 1.3
_OVERFLOW = 1e290  # a state beyond this cannot take another step
#: The `margin` at which a branch has ended, and that within which its end explains a failure.
_SINGULAR, _NEARLY_SINGULAR = 1e-5, 1e-2

_CHATTER = (
    "Or a switch is thrown back by its own effect. Then give it a slope, with a large k: "
    "min(v, k*S) for v*(S > 0), or min(1, max(0, k*(I - c))) for (I > c)"
)


class Watch:
    """Follows a solve, and raises `SolverError` as soon as it is hopeless."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.problem = stepper, stepper.problem
        self.troughs, self.noise = Troughs(stepper), Noise(stepper)
        self.is_batch = isinstance(stepper.members, Batch)
        self.can_fold = bool(self.problem.a.any())
        self.attempts, self.checkpoint = 0, self.problem.start
        #: The shortest steps that have failed since the last step of ordinary length.
        self.crossings = 0
        #: The largest |f|, and each state's largest size, on steps of ordinary length.
        self.usual_rate, self.usual_size = 0.0, np.abs(self.problem.y0)
        #: The largest |f| on shorter steps since, and how often that rose.
        self.record, self.records = 0.0, 0

    @property
    def stride(self) -> float:
        """How many times the shortest step to take. Round-off can make a switch flicker."""
        return min(2.0 ** max(self.crossings - 2, 0), _LONGEST_STRIDE)

    def after_attempt(self, interval: Interval, step: Step | None) -> Step | None:
        """Look at a step that was tried. It is passed if it failed only by crossing a switch."""
        self.attempts += 1
        if self.attempts % _WINDOW == 0:
            self._check_pace(interval)
        if not interval.is_shortest or (step and step.error <= 1):
            return step

        self.crossings += 1
        is_singular = interval.done and self.crossings == 1 and self._is_exploding()
        if step is None or self.is_batch or is_singular or self.crossings > _MAX_CROSSINGS:
            raise self._failure(
                interval.begin,
                "no step is short enough. The right-hand side may be singular or not a number "
                f"just beyond: check it there, or end the span earlier. {_CHATTER}",
            )
        return step._replace(error=1.0)

    def after_accepting(self, interval: Interval, step: Step) -> None:
        """Look at a step that has been taken."""
        rates = np.abs(step.nodes.f)
        rate = rates.item(rates.argmax())  # on a few values, faster than max
        if interval.h > _ORDINARY * interval.shortest:
            self.usual_rate = self.record = max(self.usual_rate, rate)
            self.usual_size = np.maximum(self.usual_size, self.stepper.size)
            self.crossings = self.records = 0
        elif rate > _NEW_RECORD * self.record:
            self.record, self.records = rate, self.records + 1
        self.troughs.note_step(step, interval.t)
        self.noise.fade(step)
        if self.can_fold:
            end = float(interval.t[-1])
            if (folds := self._margin(end) < _SINGULAR).any():
                self.stepper.members.fail(folds, branch_ends(end))

    def finish(self) -> None:
        """Look at a solve that has reached its end."""
        self.troughs.finish(self.usual_size)

    def _check_pace(self, interval: Interval) -> None:
        """Stop a solve at the limit, or at once if it crawls so that the limit is certain."""
        t = interval.begin
        progress, self.checkpoint = t - self.checkpoint, t
        is_growing = interval.h > _GROWING * interval.done
        is_hopeless = (self.problem.end - t) * _WINDOW > _HOPELESS * progress and not is_growing
        if self.attempts >= MAX_STEPS or is_hopeless:
            raise self._failure(
                t,
                f"at this pace it would take more than {MAX_STEPS:,} steps. The right-hand side "
                "may be noisy, or oscillate too fast for the span: shorten the span or loosen "
                f"rtol and atol. {_CHATTER}",
            )

    def _margin(self, t: float) -> Array:
        return margin(self.problem.a, at_point(self.problem.equations.jacobian, t, self.stepper.y))

    def _is_exploding(self) -> bool:
        """Whether f grew step by step while the steps shrank."""
        rate = float(np.abs(self.stepper.f).max())
        return self.records >= _RECORDS and rate > _FAR_ABOVE_USUAL * self.usual_rate

    def _failure(self, t: float, cause: str) -> SolverError:
        """The error for a solve that stops at ``t``. It gives ``cause`` if no better is found."""
        if self.is_batch:  # each member will give its own reason, alone
            return SolverError(cause, t)
        if self.can_fold and self._margin(t) < _NEARLY_SINGULAR:
            return branch_ends(t)
        size = np.abs(self.stepper.y)
        is_exploding = self.usual_rate > 0 and self._is_exploding()
        # A rate can grow without bound while the states do not, as in y' = -1/y.
        has_soared = (size > _SOARED * self.usual_size).any()
        if size.max() > _OVERFLOW or (is_exploding and has_soared):
            # No finite computation can tell a blow-up from a front that is steeper than any step.
            return SolverError(
                f"The solution has reached {size.max():.3g} at t = {t:.6g}, and grows faster than "
                "floating point can follow. It may be that it blows up: check the signs in the "
                "equations, or end the span earlier.",
                t,
            )
        return SolverError(f"The solver stopped at t = {t:.6g}: {cause}.", t)
