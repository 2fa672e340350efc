"""The fastest right-hand side for small models of degree two, as mass action makes them.

With a handful of states, NumPy's time goes into the number of operations, not their size. Such
a model is ``c + A y + B (y_i y_j)``: five operations, however many terms it has. Its Jacobian takes
two. That makes a whole solve of five equations a fifth faster than `layers` does.
"""

from functools import lru_cache

import numpy as np
import sympy

from hbvlab.arrays import Array, Field
from hbvlab.equations.system import Compiled, System

MAX_STATES = 12  #: beyond this, the second derivatives cost more than they save


def mass_action_fields(system: System, p: Array) -> tuple[Field, Field] | None:
    """f and its Jacobian at the parameter values ``p``, or None if f is not of this form."""
    structure = _structure(system)
    if structure is None:
        return None
    (row, i, j), derivatives = structure
    n, term = len(system.states), np.arange(len(row))
    at_zero = derivatives(0.0, np.zeros(n), p)
    constant = at_zero[:n, None]
    linear = at_zero[n : n + n * n].reshape(n, n)
    values = at_zero[n + n * n :]  # the second derivatives that are not zero
    products = np.zeros((n, len(row)))
    products[row, term] = np.where(i == j, values / 2, values)
    hessian = np.zeros((n, n, n))
    hessian[row, i, j] = hessian[row, j, i] = values
    slopes, at_origin = hessian.reshape(n * n, n), linear.reshape(n * n, 1)

    def f(t: Array, y: Array) -> Array:
        return np.asarray(constant + linear.dot(y) + products.dot(y.take(i, 0) * y.take(j, 0)))

    def jacobian(t: Array, y: Array) -> Array:
        return np.asarray(at_origin + slopes.dot(y)).reshape(n, n, -1)

    return f, jacobian


@lru_cache(maxsize=128)
def _structure(system: System) -> tuple[np.ndarray, Compiled] | None:
    """Where second derivatives are not zero, and a function for f and its derivatives at 0."""
    states = [sympy.Symbol(name) for name in system.states]
    if len(states) > MAX_STATES or not system.is_autonomous:
        return None
    if any(_degree(f, set(states)) > 2 for f in system.expressions):
        return None
    second = {
        (row, i, j): slope.diff(states[j])
        for (row, i), slope in system.symbolic_jacobian.todok().items()
        for j in range(i, len(states))
        if states[j] in slope.free_symbols
    }
    # Evaluated at 0 they no longer hold the states, which leaves less arithmetic for each solve.
    parts = [*system.expressions, *system.symbolic_jacobian, *second.values()]
    zero = dict.fromkeys(states, sympy.S.Zero)
    where = np.array(list(second), dtype=int).reshape(-1, 3).T
    return where, system.compile(part.xreplace(zero) for part in parts)


def _degree(expression: sympy.Expr, states: set[sympy.Symbol]) -> float:
    """The degree in the states, found without expanding; infinite if it is no polynomial."""
    if not expression.free_symbols & states:
        return 0
    if expression.is_Symbol:
        return 1
    if expression.is_Add or expression.is_Mul:
        degrees = [_degree(part, states) for part in expression.args]
        return max(degrees) if expression.is_Add else sum(degrees)
    if expression.is_Pow and expression.exp == 2:
        return 2 * _degree(expression.base, states)
    return np.inf
