"""Two short cuts to F and V for a model in many groups that all infect one another.

Multiplied out, 40 such groups have thousands of terms. So each force of infection is kept whole
while the new infections are sought, and the slopes are taken numerically, by the chain rule.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
import sympy

from hbvlab.arrays import Array
from hbvlab.equations.evaluation.layers import Layers
from hbvlab.equations.system import Compiled, System

_LONG = 6  # the number of terms from which a bracket is kept whole


def with_forces_named(
    system: System, infected: tuple[str, ...]
) -> tuple[System, dict[sympy.Symbol, sympy.Expr]]:
    """The system with a new state in place of each long sum over the infected, and those sums."""
    names: dict[sympy.Expr, sympy.Symbol] = {}
    states = set(system.states)

    @cache
    def is_weight(x: sympy.Expr) -> bool:
        """A constant, or a divisor such as the size of a group."""
        if x.is_Number:
            return bool(x.is_positive)
        return (x.is_Pow and x.exp == -1) or states.isdisjoint(map(str, x.free_symbols))

    @cache
    def is_force(x: sympy.Expr) -> bool:
        """Whether each term is a weight times one infected state."""
        if x.is_Mul:
            others = [factor for factor in x.args if not is_weight(factor)]
            return len(others) == 1 and is_force(others[0])
        return all(map(is_force, x.args)) if x.is_Add else x.is_Symbol and x.name in infected

    def named(x: sympy.Expr, is_factor: bool = False) -> sympy.Expr:
        if is_factor and x.is_Add and len(x.args) >= _LONG and is_force(x):
            return names.setdefault(x, sympy.Symbol(f"force {len(names)}"))  # no user's name
        if not (x.is_Add or x.is_Mul):
            return x
        parts = tuple(named(part, x.is_Mul) for part in x.args)
        return x if parts == x.args else x.func(*parts)

    expressions = (*map(named, system.expressions), *[sympy.S.Zero] * len(names))
    forces = {name: force for force, name in names.items()}
    return System((*system.states, *map(str, forces)), system.parameters, expressions), forces


def by_chain_rule(
    system: System, states: tuple[str, ...], new: Mapping[str, sympy.Expr]
) -> Compiled:
    """A function for the entries of F and V, and the right-hand sides of these states."""
    zero, equations = sympy.S.Zero, dict(zip(system.states, system.expressions, strict=True))
    rest = {name: new.get(name, zero) - equations[name] for name in states}
    halves = [
        Layers(
            System(system.states, system.parameters, tuple(half.get(x, zero) for x in equations))
        )
        for half in (new, rest)
    ]
    inside = np.isin(system.states, states)

    def evaluate(t: float, y: Array, p: Array) -> Array:
        at = np.array([t]), y[:, None]
        bound = [half.bind(p) for half in halves]
        F, V = (slopes(*at)[inside][:, inside].ravel() for _, slopes in bound)
        gains, losses = (rates(*at)[inside, 0] for rates, _ in bound)
        return np.concatenate([F, V, gains - losses])

    return evaluate
