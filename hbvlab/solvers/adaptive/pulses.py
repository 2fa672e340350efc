"""Catching a pulse in f that falls between the nodes of a step, where no error estimate sees it.

A step may last a year, and a campaign of vaccination a day. So after a step has passed the error
test, f is evaluated along it at further times, the *probes*. There it is compared with the
polynomial through the nodes, which the step took f to be. Their difference is the *defect*.
The equations choose the probes: see `hbvlab.solvers.switches` and `hbvlab.solvers.functions`.
"""

import numpy as np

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
    path = mesh.path(interval, stepper, step)
    t = problem.equations.probes(low, high, path)
    t = t[(low < t) & (t < high)]
    if not len(t):
        return None
    basis = legendre_basis(mesh.share(interval, t), len(interval.t))
    implied = along_nodes(basis @ stepper.rule.to_legendre.T, step.nodes.f)
    defect = np.abs(problem.equations.f(t, path(t)) - implied)

    scale = np.maximum(stepper.scale, stepper.tolerance.rtol * np.abs(step.nodes.y).max(axis=1))
    scale = np.maximum(scale, step.allowed)
    # The error that y is allowed moves f as well, and in a stiff system by much more.
    expected = (np.abs(step.nodes.jacobian).max(axis=2) * scale).sum(axis=1)
    allowed = _ALLOWED * (scale / (problem.b * step.h**problem.beta) + expected)
    # Where round-off takes a state just out of f's domain the defect is NaN, which is no pulse.
    missed = stepper.members.any((defect > allowed[:, None]).any(axis=0))
    return float(t[missed].min()) if missed.any() else None
