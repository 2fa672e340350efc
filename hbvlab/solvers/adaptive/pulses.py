"""Catching a pulse in f that falls between the nodes of a step, where no error estimate sees it."""

import numpy as np

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.collocation import Step, Stepper
from hbvlab.solvers.adaptive.members import along_nodes
from hbvlab.solvers.dense_output import legendre_basis

#: The tolerances that f's defect may cost over a whole step. A pulse lasts under a tenth of it.
_ALLOWED = 30.0


def missed_pulse(
    stepper: Stepper, step: Step, origin: float, done: float, ends: tuple[float, float]
) -> float | None:
    """The first probed time at which f along the step is not what the nodes implied.

    The step runs between the times ``ends``, and begins ``done`` after ``origin`` on the clock.
    """
    problem, (low, high) = stepper.problem, ends
    if problem.equations.probes is None or high - low < 1e3 * np.spacing(abs(high)):
        return None
    m, members = len(stepper.rule.nodes), stepper.members

    def share(t: Array) -> Array:
        return np.asarray(((problem.clock.elapsed(origin, t) - done) / step.h).clip(0, 1))

    def path(t: Array) -> Array:
        u = share(t)
        onset = members.column(u) ** (1 if done else problem.beta[:, None])
        return np.asarray(
            stepper.y[:, None] + onset * along_nodes(legendre_basis(u, m), step.coefficients)
        )

    t = problem.equations.probes(low, high, path)
    if not len(t) or not len(t := t[(low < t) & (t < high)]):
        return None
    implied = along_nodes(legendre_basis(share(t), m) @ stepper.rule.to_legendre.T, step.nodes.f)
    defect = np.abs(problem.equations.f(t, path(t)) - implied)
    scale = np.maximum(stepper.scale, stepper.tolerance.rtol * np.abs(step.nodes.y).max(axis=1))
    scale = np.maximum(scale, step.excused)
    # The error that y is allowed moves f as well, and in a stiff system by much more.
    expected = (np.abs(step.nodes.jacobian).max(axis=2) * scale).sum(axis=1)
    allowed = _ALLOWED * (scale / (problem.b * step.h**problem.beta) + expected)
    # Where round-off takes a state just out of f's domain the defect is NaN, which is no pulse.
    missed = members.any((defect > allowed[:, None]).any(axis=0))
    return float(t[missed].min()) if missed.any() else None
