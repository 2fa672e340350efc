"""R0 as a formula in the parameters.

The next-generation matrix K = F V^-1 is built in symbols, and its largest eigenvalue is found in
the three cases in which that has a short form.

- Kinds of case that do not lead to one another, as two strains: the largest of their own R0.
- A cycle of n kinds, as host and vector: the n-th root of the cases after one whole turn.
- At most two eigenvalues that are not zero: a trace, or the root of a quadratic.

Anything else is the root of a cubic or worse, which would tell a reader nothing.
"""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy
from scipy.sparse.csgraph import shortest_path

from hbvlab.analysis.equilibria.disease_free import disease_free_state, held_at_zero, rates_without
from hbvlab.analysis.equilibria.lag_free import lag_free
from hbvlab.analysis.equilibria.limits import at_zero, is_undefined
from hbvlab.analysis.equilibria.steady_states import frozen_time
from hbvlab.analysis.reproduction.elimination import NoFormula, Values, equals, solved, tidy
from hbvlab.analysis.reproduction.linearisation import linearisation
from hbvlab.analysis.reproduction.next_generation import matrices
from hbvlab.equations.expansion import products_of
from hbvlab.equations.parsing import TIME
from hbvlab.equations.products import as_typed, readable
from hbvlab.equations.work_limit import TooHard, within_budget
from hbvlab.model import Model

_MAX_OPERATIONS = 5000  # a longer formula tells a reader nothing
_BUDGET = 6_000_000  # a few seconds


def r0_formula(
    model: Model, *, disease_free: Mapping[str, float | str] | None = None, at: float | None = None
) -> sympy.Expr:
    """R0 as a SymPy expression in plain symbols named after the parameters.

    The arguments are those of `r0`. The formula is checked against that number. Where there is
    no closed form, or it is too large to find, the result is the number, with a warning that
    says why.

    Examples
    --------
    >>> import hbvlab as hb
    >>> equations = {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
    >>> hb.r0_formula(hb.Model(equations, {"beta": 2, "gamma": 1, "mu": 0.1}, infected=["I"]))
    beta/(gamma + mu)
    """
    number = matrices(model, disease_free, at)
    time, model = frozen_time(model, at), lag_free(model)
    if disease_free is not None:
        model = model.replace(disease_free=disease_free)
    try:
        formula = within_budget(_formula, model, time, budget=_BUDGET)
        if equals(formula, _values(model), number.r0):
            return formula
        reason = "the one that was found is undefined at these parameter values"
    except NoFormula as error:
        reason = str(error)
    except (TooHard, NotImplementedError, TypeError, ValueError):  # the last three are SymPy's
        reason = "the algebra is too large"
    warnings.warn(f"R0 has no formula here, because {reason}. This is its value.", stacklevel=2)
    return sympy.Float(number.r0)


def _values(model: Model) -> Values:
    return {sympy.Symbol(name): sympy.Float(value) for name, value in model.parameters.items()}


def _formula(model: Model, time: float) -> sympy.Expr:
    if model.disease_free is None:
        state = _disease_free_formulas(model, time)
    else:
        sizes = {name: model.disease_free.get(name, 0.0) for name in model.states}
        state = {
            sympy.Symbol(x): as_typed(v) if isinstance(v, float) else v for x, v in sizes.items()
        }
    absent = tuple(x.name for x, value in state.items() if value == 0)
    F, V = (
        matrix.xreplace({TIME: as_typed(time)}).applyfunc(lambda x: at_zero(x, absent))
        for matrix in linearisation(model).matrices
    )
    radius = _spectral_radius(F, V)
    return _with_population_named(model, radius, state, F, V)


def _with_population_named(
    model: Model, radius: sympy.Expr, state: Values, F: sympy.Matrix, V: sympy.Matrix
) -> sympy.Expr:
    """R0 at the disease-free state, with N for a number that is the N of ``beta*S*I/N``.

    Whoever gives S = 1000 where N = 1000 means S = N, and expects beta/gamma. A parameter is
    taken for such a size only if it divides new infections, is in no other term of theirs, and
    then cancels.
    """
    divisors = {x.base for x in F.atoms(sympy.Pow) if x.base.is_Symbol and x.exp == -1}
    formula = _cancelled(radius.xreplace(state))
    for size in sorted(divisors - V.free_symbols - state.keys(), key=str):
        value = model.parameters[size.name]
        named = {x: size for x, v in state.items() if v.is_number and math.isclose(v, value)}
        trial = _cancelled(radius.xreplace({**state, **named})) if named else formula
        if formula.has(size) and not trial.has(size):
            formula, state = trial, {**state, **named}
    return formula


def _cancelled(formula: sympy.Expr) -> sympy.Expr:
    """Cancel the shares of a population that add up to 1, as in the N of standard incidence."""
    if isinstance(formula, sympy.Max):
        return sympy.Max(*map(_cancelled, formula.args), evaluate=False)
    below = [x.base for x in formula.atoms(sympy.Pow) if x.exp.is_negative]
    if not any(x.exp.is_negative for base in below for x in base.atoms(sympy.Pow)):
        return formula
    return min(tidy(formula), formula, key=sympy.count_ops)


def _disease_free_formulas(model: Model, time: float) -> dict[sympy.Symbol, sympy.Expr]:
    """Each state at the disease-free equilibrium, in terms of the parameters."""
    free = disease_free_state(model, time)
    numbers = dict(zip(map(sympy.Symbol, model.states), free.state.tolist(), strict=True))
    rates = rates_without(model.system, held_at_zero(model))
    equations = {sympy.Symbol(x): f.xreplace({TIME: as_typed(time)}) for x, f in rates.items()}
    # Each total replaces one equation, which the others imply only if births equal deaths.
    weights = sympy.Matrix([[sympy.Rational(f"{w:.13g}") for w in law] for law in free.laws])
    reduced, pivots = weights.rref()
    for law, pivot in zip(reduced.tolist(), pivots, strict=True):
        total = sympy.Rational(f"{np.array(law, dtype=float) @ free.state:.13g}")
        members = (w * x for w, x in zip(law, numbers, strict=True))
        equations[sympy.Symbol(model.states[pivot])] = sympy.Add(*members) - total

    def solved_without(empty: set[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
        absent = tuple(x.name for x in empty)
        present = [at_zero(f, absent) for x, f in equations.items() if x not in empty]
        point = {x: numbers[x] for x in equations if x not in empty}
        return dict.fromkeys(numbers, sympy.S.Zero) | solved(present, point, _values(model))

    # A state that is empty only at these values, as V is without vaccination, has a formula too.
    empty = {x for x in equations if numbers[x] == 0}
    with suppress(NoFormula):
        state = solved_without(empty)
        if all(tidy(equations[x].xreplace(state)) == 0 for x in empty):
            return state
    return solved_without(_always_empty(equations, empty))


def _always_empty(equations: Values, empty: set[sympy.Symbol]) -> set[sympy.Symbol]:
    """Those of the empty states that stay empty whatever the parameters are."""
    rates = {x: equations[x].xreplace(dict.fromkeys(empty, sympy.S.Zero)) for x in empty}
    kept = {x for x, rate in rates.items() if rate == 0 or is_undefined(rate)}
    return kept if kept == empty else _always_empty(equations, kept)


@lru_cache(maxsize=64)
def _spectral_radius(F: sympy.ImmutableMatrix, V: sympy.ImmutableMatrix) -> sympy.Expr:
    """The largest eigenvalue of F V^-1."""
    # A short name for each sum, such as an exit rate gamma + mu, keeps it whole in the result.
    short: dict[sympy.Expr, sympy.Symbol] = {}

    def shorten(entry: sympy.Expr) -> sympy.Expr:
        parts = []
        for factor in sympy.Mul.make_args(readable(products_of(entry))):
            if not factor.as_base_exp()[0].is_Atom:
                is_loss = factor.is_Add and all(x.could_extract_minus_sign() for x in factor.args)
                sign = -1 if is_loss else 1
                factor = sign * short.setdefault(sign * factor, sympy.Dummy())
            parts.append(factor)
        return sympy.Mul(*parts)

    F = F.replace(lambda x: x.is_Pow and x.base == 0, lambda _: sympy.S.Zero)  # I^(p - 1) at I = 0
    radius = _radius(F.applyfunc(shorten), V.applyfunc(shorten))
    return radius.xreplace({name: entry for entry, name in short.items()})


def _radius(F: sympy.ImmutableMatrix, V: sympy.ImmutableMatrix) -> sympy.Expr:
    entered = [k for k in range(F.rows) if any(x != 0 for x in F[k, :])]
    if not entered:
        return sympy.S.Zero
    # Only the rows and columns of states that new infections enter matter.
    K = F[entered, :] * V.LUsolve(sympy.eye(F.rows)[:, entered])
    if sympy.count_ops(K) > _MAX_OPERATIONS:
        raise TooHard
    groups = K.strongly_connected_components()
    radii = [_radius_of_group(K.extract(group, group)) for group in groups]
    radii = [x for x in radii if x != 0] or [sympy.S.Zero]
    return radii[0] if len(radii) == 1 else sympy.Max(*radii, evaluate=False)


def _radius_of_group(K: sympy.Matrix) -> sympy.Expr:
    """The spectral radius of a block in which every kind of case leads to every other."""
    if K.rows == 1:
        return tidy(K[0, 0])
    # How many generations it takes from the first kind to each. The length of every cycle is a
    # multiple of the period, and K^period leads from the kinds of one phase back to them.
    links = np.array(K.applyfunc(lambda x: int(x != 0)), dtype=float).T
    steps = shortest_path(links, unweighted=True, indices=0).astype(int)
    sources, targets = links.nonzero()
    period = math.gcd(*(steps[sources] + 1 - steps[targets]).tolist())
    if period > 1:
        phases = [np.flatnonzero(steps % period == k).tolist() for k in range(period)]
        phase, turn = min(phases, key=len), K**period
        return _radius_of_group(turn.extract(phase, phase)) ** sympy.Rational(1, period)

    rank = _rank(K)
    if rank <= 1:
        return tidy(K.trace())
    if rank > 2:
        raise NoFormula(f"it is the root of a polynomial of degree {rank}")
    if K.rows == 2:
        a, b, c, d = map(tidy, K)
        return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    # The two eigenvalues that are not zero have this sum and this sum of squares.
    total, squares = K.trace(), (K * K).trace()
    return (tidy(total) + sympy.sqrt(2 * squares - total**2)) / 2


def _rank(K: sympy.Matrix) -> int:
    """The rank at arbitrary values of the symbols, which is the rank at almost all values."""
    random = np.random.default_rng(0)
    symbols = sorted(K.free_symbols, key=sympy.default_sort_key)
    trial = K.xreplace({x: sympy.Float(random.uniform(0.5, 1)) for x in symbols})
    return int(np.linalg.matrix_rank(np.array(trial, dtype=float), rtol=1e-11))
