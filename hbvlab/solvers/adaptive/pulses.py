"""Catching a pulse in f that falls between the nodes of a step, where no error estimate sees it.

A step may last a year, and a campaign of vaccination a day. So after a step has passed the error
test, f is evaluated along it at further times, the *probes*. There it is compared with the
polynomial through the nodes, which the step took f to be. Their difference is the *defect*.
The equations choose the probes: see `hbvlab.solvers.switches` and `hbvlab.solvers.functions`.
"""

import numpy as np

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.collocation import Step, Stepper
from hbvlab.solvers.adaptive.members import along_nodes
from hbvlab.solvers.adaptive.mesh import Interval, Mesh
from hbvlab.solvers.dense_output import legendre_basis
from hbvlab.solvers.times import has_room

#: The tolerances that f's defect may cost over a whole step. A pulse lasts under a tenth of it.
_ALLOWED = 30.0


def missed_pulse(stepper: Stepper, step: Step, mesh: Mesh, interval: Interval) -> float | None:
    """The first probed time at which f along the step is not what the nodes implied."""
    problem, low, high = stepper.problem, interval.begin, float(interval.t[-1])
    if problem.equations.probes is None or interval.is_shortest or not has_room(low, high):
        return None
    m, members = len(stepper.rule.nodes), stepper.members

    def share(t: Array) -> Array:
        """How much of the step has passed."""
        since = problem.clock.elapsed(mesh.origin, t) - interval.done
        return np.asarray((since / step.h).clip(0, 1))

    def path(t: Array) -> Array:
        """The states along the step."""
        u = share(t)
        onset = members.column(u) ** (1 if interval.done else problem.beta[:, None])
        rise = onset * along_nodes(legendre_basis(u, m), step.coefficients)
        return np.asarray(stepper.y[:, None] + rise)

    t = problem.equations.probes(low, high, path)
    t = t[(low < t) & (t < high)]
    if not len(t):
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
