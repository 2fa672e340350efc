"""A second route to the threshold: the Jacobian of the whole model, by finite differences.

It uses the right-hand side alone, and nothing of the split into F and V.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from hbvlab.analysis.equilibria.limits import value_or_limit
from hbvlab.analysis.equilibria.residuals import right_hand_side
from hbvlab.arrays import Array
from hbvlab.errors import ModelError
from hbvlab.model import Model

# No one step suits every term: 1 - exp(-I) needs a large one, and I^1.1 a tiny one.
_STEPS = (1e-8, 1e-5, 1e-12, 1e-20, 1e-150)
# The same term in I/N needs a step in proportion to the population.
_SHARE_OF_POPULATION = 1e-6


def _differences(model: Model, time: float, y: Array, step: float) -> Array:
    steps = np.where(y > 0, 1e-7 * y, step)
    points = np.column_stack([y, y[:, None] + np.diag(steps)])
    rhs = right_hand_side(model.system)
    rates = value_or_limit(lambda x: rhs(time, x, model.parameter_values), points)
    return np.asarray((rates[:, 1:] - rates[:, :1]) / steps)


def matches_jacobian(
    model: Model, time: float, y: Array, states: tuple[str, ...], F: Array, V: Array
) -> bool:
    """Whether F - V is the Jacobian's block for these states.

    Raises
    ------
    ModelError
        If another state feeds back on them. Otherwise the Jacobian is block triangular, and the
        eigenvalues of F - V are the only ones that the infection adds.
    """
    inside = np.array([name in states for name in model.states])
    agreed = np.zeros(F.shape, dtype=bool)
    allowed = 1e-4 * (np.abs(F) + np.abs(V)) + 1e-9 * np.abs(np.diag(V))
    size = y.max() or 1
    steps = [*(step * min(size, 1) for step in _STEPS), _SHARE_OF_POPULATION * size]
    for step in steps:
        J = _differences(model, time, y, step)
        if step == steps[0]:
            _check_no_hidden_carrier(model, J, y, inside)
        agreed |= np.abs(J[inside][:, inside] - (F - V)) <= allowed
        if agreed.all():
            return True
    return False


def _check_no_hidden_carrier(model: Model, J: Array, y: Array, inside: Array) -> None:
    # An infected state's rate is 0 at y, so an empty state's effect on it is free of round-off.
    links = (np.abs(J) > 0) & (y == 0) & (y == 0)[:, None]
    if not links[inside][:, ~inside].any():
        return
    links |= np.outer(inside, inside)
    group = connected_components(links, connection="strong")[1]
    hidden = np.flatnonzero((group == group[inside.argmax()]) & ~inside)
    if len(hidden):
        names = [model.states[k] for k in hidden]
        raise ModelError(
            f"R0 would miss the infection that passes through {', '.join(names)}: cases enter "
            f"there, and lead to more cases. Give the Model infected={[*model.infected, *names]}."
        )


def check_threshold(r0: float, F: Array, V: Array) -> None:
    """R0 must exceed 1 exactly where a few cases multiply."""
    growth = np.linalg.eigvals(F - V).real.max()
    if abs(r0 - 1) > 1e-6 and growth * np.sign(r0 - 1) < -1e-9 * np.abs(np.diag(V)).max():
        raise ModelError(
            f"The spectral radius of F V^-1 is {r0:.4g}, but a few cases change at the rate "
            f"{growth:+.3g}, so it is no threshold. Each rate in new_infections must be a term of "
            "that state's equation: correct it, or set new_infections=None."
        )
