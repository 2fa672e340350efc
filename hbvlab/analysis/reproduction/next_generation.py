"""The basic reproduction number, by the next-generation method.

Near the disease-free state the infected states obey x' = (F - V) x, where F holds the new
infections and V every other movement. R0 is the spectral radius of F V^-1 (van den Driessche and
Watmough, "Reproduction numbers and sub-threshold endemic equilibria for compartmental models of
disease transmission").
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from hbvlab.analysis.equilibria.disease_free import (
    NOT_ISOLATED,
    DiseaseFree,
    as_argument,
    disease_free_state,
    give_state,
    held_at_zero,
    no_steady_size,
    rates_without,
    stated_state,
    warn_if_moving,
)
from hbvlab.analysis.equilibria.lag_free import lag_free
from hbvlab.analysis.equilibria.limits import from_above, is_undefined, value_or_limit
from hbvlab.analysis.equilibria.steady_states import frozen_time
from hbvlab.analysis.reproduction.confirmation import check_threshold, matches_jacobian
from hbvlab.analysis.reproduction.linearisation import Linearisation, linearisation
from hbvlab.analysis.tables import text_table
from hbvlab.arrays import Array
from hbvlab.equations.flows import flows
from hbvlab.equations.infections import new_infections
from hbvlab.equations.latex import latex_expression, latex_name
from hbvlab.equations.system import System
from hbvlab.errors import ModelError
from hbvlab.model import Model

_FEW_BIRTHS = (1e-30, 1e-40)  # two birth rates so small that R0 has reached its limit, if any
_MOST_TOLD = 3  # other disease-free states in one warning


@dataclass(frozen=True, eq=False, repr=False)
class NextGeneration:
    """The parts from which R0 is made. ``F, V = next_generation(model)`` unpacks it.

    Attributes
    ----------
    states : tuple of str
        The states of the rows and columns.
    F, V : ndarray
        New infections, and all other movements, linearised at the disease-free state.
    new_infections : dict
        The rates that were counted as new infections.
    disease_free : dict
        The state at which the model was linearised.

    Examples
    --------
    >>> import hbvlab as hb
    >>> hb.next_generation(hb.Model({"S": "1 - 3*S*I - S", "I": "3*S*I - 2*I"}, infected=["I"])).K
    array([[1.5]])
    """

    states: tuple[str, ...]
    F: Array
    V: Array
    new_infections: dict[str, sympy.Expr]
    disease_free: dict[str, float]

    @property
    def K(self) -> Array:
        """The next-generation matrix F V^-1: new cases of each kind, per case of each kind."""
        return np.asarray(np.linalg.solve(self.V.T, self.F.T).T, dtype=float)

    @cached_property
    def r0(self) -> float:
        """The spectral radius of K."""
        entered = self.F.any(axis=1)  # the other rows of K are zero
        return float(np.abs(np.linalg.eigvals(self.K[entered][:, entered])).max(initial=0))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.F, self.V))

    def __repr__(self) -> str:
        lines = [f"New infections in {name}: {rate}" for name, rate in self.new_infections.items()]
        for title, matrix in (("F", self.F), ("V", self.V)):
            rows = [[name, *row] for name, row in zip(self.states, _digits(matrix), strict=True)]
            lines.append(text_table([[title, *self.states], *rows]))
        return "\n".join([*lines, f"R0 = {self.r0:.6g}"])

    def _repr_latex_(self) -> str | None:
        if len(self.states) > 10:
            return None
        lines = [
            rf"\text{{new in }} {latex_name(name)} &: {latex_expression(rate)}"
            for name, rate in self.new_infections.items()
        ]
        lines.append(rf"\text{{rows and columns}} &: {', '.join(map(latex_name, self.states))}")
        for title, matrix in (("F", self.F), ("V", self.V)):
            cells = ([_as_latex(x) for x in row] for row in _digits(matrix))
            body = r" \\ ".join(" & ".join(row) for row in cells)
            lines.append(rf"{title} &= \begin{{pmatrix}} {body} \end{{pmatrix}}")
        lines.append(rf"R_0 &= {self.r0:.6g}")
        return "$$\\begin{aligned}" + r" \\ ".join(lines) + "\\end{aligned}$$"


def _digits(matrix: Array) -> list[list[str]]:
    return [[f"{x + 0.0:.4g}" for x in row] for row in matrix]


def _as_latex(number: str) -> str:
    digits, _, exponent = number.partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def r0(
    model: Model, *, disease_free: Mapping[str, float | str] | None = None, at: float | None = None
) -> float:
    """The basic reproduction number: new cases per case, when nearly nobody is infected.

    New infections are the model's ``new_infections``, or else its horizontal transmission:
    infection at birth then lengthens a case's line instead of starting a new one. R0 does not
    depend on the derivative or its order. It is confirmed against the Jacobian of the whole
    model, at a disease-free state that is populated and at rest.

    Parameters
    ----------
    model : Model
        With its ``infected`` states named.
    disease_free : mapping, optional
        The state that the infection invades; states left out are 0. A value may be a formula in
        the parameters, as in ``{"S": "N"}``. If it is not at rest, there is a warning. Defaults to
        the model's own, and otherwise to the stable disease-free equilibrium. If R0 differs at
        another that the population could rest at, a warning gives both.
    at : float, optional
        The time at which to freeze the rates. Needed if the equations contain ``t``.

    Raises
    ------
    ModelError
        Where R0 is undefined, with the reason.

    Examples
    --------
    >>> import hbvlab as hb
    >>> equations = {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"}
    >>> sir = hb.Model(equations, {"beta": 0.5, "gamma": 0.25}, infected=["I"])
    >>> hb.r0(sir, disease_free={"S": 1})
    2.0

    References
    ----------
    van den Driessche and Watmough, "Reproduction numbers and sub-threshold endemic equilibria for
    compartmental models of disease transmission".
    """
    return matrices(model, disease_free, at).r0


def next_generation(
    model: Model, *, disease_free: Mapping[str, float | str] | None = None, at: float | None = None
) -> NextGeneration:
    """The matrices F and V behind `r0`, which takes the same arguments and cites the method.

    Examples
    --------
    >>> import hbvlab as hb
    >>> equations = {"S": "1 - 3*S*I - S", "E": "3*S*I - 4*E", "I": "2*E - I"}
    >>> F, V = hb.next_generation(hb.Model(equations, infected=["E", "I"]))
    >>> F.tolist(), V.tolist()
    ([[0.0, 3.0], [0.0, 0.0]], [[4.0, 0.0], [-2.0, 1.0]])
    """
    found = matrices(model, disease_free, at)
    return replace(found, new_infections=dict(linearisation(lag_free(model)).new_infections))


def matrices(
    model: Model,
    disease_free: Mapping[str, float | str] | None = None,
    at: float | None = None,
    *,
    is_announced: bool = True,
) -> NextGeneration:
    """`next_generation` without the formulas of the new infections, which take long to write.

    A caller that asks many times may leave out the warnings about the choice of a state.
    """
    time, model = frozen_time(model, at), lag_free(model)
    linearisation(model)  # without infected states, its error is the one that helps
    stated = stated_state(model, disease_free)
    if stated is None:
        found = at_equilibrium(model, time, is_announced=is_announced)
    else:
        found = linearised_at(model, time, stated)
        warn_if_moving(
            model,
            time,
            stated,
            "R0 there holds for that moment only. For the threshold, leave disease_free out, or "
            "give a state at which every equation is zero.",
        )
    if is_announced and model.new_infections is None:
        _warn_of_vectors(model, found)
    return found


def _warn_of_vectors(model: Model, found: NextGeneration) -> None:
    """Say so if a state was taken for vectors, which the equations cannot tell from a stage.

    In ``c*I*(M - W)``, W may be mosquitoes that are infected, or virus that is made up to a limit.
    """
    new, sick = new_infections(model.system, model.infected), set(model.infected)
    met = [name for name, terms in new.items() if any(x.shape.parties - sick for x in terms)]
    is_guessed = np.isin(found.states, [name for name in new if name not in met])
    if not met or not found.F[np.ix_(is_guessed, ~is_guessed)].any():
        return
    moved = found.F * is_guessed[:, None]
    other = replace(found, F=found.F - moved, V=found.V - moved)
    if other.r0 > 0 and np.linalg.eigvals(other.V).real.min() > 0:
        rates = linearisation(model).new_infections
        advice = {name: str(rates[name]) for name in met}
        warnings.warn(
            f"R0 is {found.r0:.7g}, with {', '.join(np.array(found.states)[is_guessed])} read as "
            "vectors whose infections are new. For a stage that fills up, as virus may, it is "
            f"{other.r0:.7g}: give the model new_infections={advice}. The threshold is the same.",
            stacklevel=4,
        )


def at_equilibrium(
    model: Model, time: float, start: Array | None = None, *, is_announced: bool = False
) -> NextGeneration:
    """F and V at the disease-free equilibrium that has the conserved totals of ``start``.

    With ``is_announced``, a choice that the user might not expect is told in a warning.
    """
    free = disease_free_state(model, time, start)
    if empty := _died_out(model, time, free.state):
        return _without_births(model, time, free.state, empty, is_announced)
    found = linearised_at(model, time, free.state)
    if not free.is_fixed:
        _check_totals_do_not_matter(model, time, free, found.r0)
    if is_announced:
        _warn_of_others(model, time, free, found.r0)
    return found


def _warn_of_others(model: Model, time: float, free: DiseaseFree, value: float) -> None:
    """Say which disease-free equilibrium was taken, if R0 is different at another."""
    healthy = np.isin(model.states, held_at_zero(model), invert=True)

    def is_start(y: Array) -> bool:
        """Whether the same states are absent as at the start, which makes it the likeliest."""
        return bool(model.initial) and np.array_equal(y[healthy] == 0, model.y0[healthy] == 0)

    told = []
    for y in sorted(free.others, key=is_start, reverse=True):
        try:
            other = linearised_at(model, time, y).r0
        except ModelError:
            continue
        if other > 0 and not np.isclose(other, value, rtol=1e-9, atol=0):
            where = ", where the initial values come to rest without infection" * is_start(y)
            told.append(f"{other:.7g} at {as_argument(model, y)}{where}")
    if told:
        reason = "it is stable" if free.is_stable else "the fewest states are absent there"
        warnings.warn(
            f"R0 depends on the disease-free state. It is {value:.7g} at "
            f"{as_argument(model, free.state)}, which is taken because {reason}. It is "
            f"{'; and '.join(told[:_MOST_TOLD])}. Give one of these to choose.",
            stacklevel=5,
        )


def linearised_at(model: Model, time: float, state: Array) -> NextGeneration:
    """F and V at a state without infection, confirmed against the Jacobian."""
    parts = linearisation(model)
    for entries, is_limit in _attempts(parts, time, state, model.parameter_values):
        F, V, rates = _unpacked(parts, entries)
        if np.isfinite(entries).all():
            if not is_limit:
                _check_no_imports(model, parts, V, rates)
            if matches_jacobian(model, time, state, parts.states, F, V):
                break
    else:
        raise ModelError(
            "R0 is undefined: the infected states' equations have no finite slope at the "
            "disease-free state. Look for a division by zero, a jump, or a power of an infected "
            "state below 1."
        )
    _check_assumptions(parts, F, V)
    where = dict(zip(model.states, state.tolist(), strict=True))
    found = NextGeneration(parts.states, F, V, {}, where)
    check_threshold(found.r0, F, V)
    return found


def _attempts(
    parts: Linearisation, time: float, y: Array, p: Array
) -> Iterator[tuple[Array, bool]]:
    """The entries of F and V by ever more careful means, and whether all were taken as limits."""
    yield value_or_limit(lambda x: parts.evaluate(time, x, p), y), False
    yield from_above(lambda x: parts.evaluate(time, x, p), y), True  # for a kink at 0


def _unpacked(parts: Linearisation, entries: Array) -> tuple[Array, Array, Array]:
    n = len(parts.states)
    F, V = entries[: 2 * n * n].reshape(2, n, n)
    return F, V, entries[2 * n * n :]


def _died_out(model: Model, time: float, state: Array) -> tuple[str, ...]:
    """The hosts or vectors for want of which nothing is transmitted at a disease-free state."""
    parts, zero = linearisation(model), held_at_zero(model)
    empty = tuple(x for x, y in zip(model.states, state, strict=True) if not y and x not in zero)
    if state.any():  # S may be empty because everybody is vaccinated
        empty = _without_supply(model.system, zero, empty)
    if not empty:
        return ()
    filled = np.where(np.isin(model.states, empty), 1e-3 * (state.max() or 1), state)

    def transmits(y: Array) -> bool:
        """Whether a new infection can lead to another of its kind."""
        with np.errstate(all="ignore"):
            entries = parts.evaluate(time, y, model.parameter_values)
        F, V, _ = _unpacked(parts, np.nan_to_num(entries))
        group = connected_components((F != 0) | (V != 0), connection="strong")[1]
        return bool(F[group == group[:, None]].any())

    return empty if not transmits(state) and transmits(filled) else ()


def _without_births(
    model: Model, time: float, state: Array, empty: tuple[str, ...], is_announced: bool
) -> NextGeneration:
    """F and V of a population that has died out, if that is because nobody is born.

    R0 is then its limit as the births fall to none: 0 under mass action, and under standard
    incidence what it is with any births. Births that merely fall short of the deaths are more
    likely a rounded rate than a choice, so there the answer 0 would mislead.
    """
    rates, p = _births(model, empty), model.parameter_values
    anywhere = np.random.default_rng(0).uniform(0.1, 1, len(state))
    if not model.system.compile(rates)(time, anywhere, p).any():
        names = {x.name for rate in rates for x in rate.free_symbols}
        off = [name for name, value in model.parameters.items() if name in names and value == 0]
        with np.errstate(all="ignore"):
            is_defined = np.isfinite(linearisation(model).evaluate(time, state, p)).all()
        if is_defined:
            if is_announced and not off:
                warnings.warn(
                    f"Nobody is born into {', '.join(empty)}, so R0 is taken where nobody is left. "
                    f"{no_steady_size(model, time)}",
                    stacklevel=5,
                )
            return linearised_at(model, time, state)
        if off:
            few, fewer = (
                at_equilibrium(model.replace(parameters=dict.fromkeys(off, size)), time)
                for size in _FEW_BIRTHS
            )
            if np.isclose(few.r0, fewer.r0, rtol=1e-9, atol=1e-9):
                return fewer
    raise ModelError(
        f"R0 is undefined, because the disease-free equilibrium has nobody in "
        f"{', '.join(empty)}. {no_steady_size(model, time)}"
    )


def _births(model: Model, names: tuple[str, ...]) -> list[sympy.Expr]:
    """The rates at which some states gain from outside."""
    found = flows(model.system, model.infected)
    return [flow.rate for flow in found if flow.source is None and flow.target in names]


@lru_cache(maxsize=128)
def _without_supply(
    system: System, zero: tuple[str, ...], empty: tuple[str, ...]
) -> tuple[str, ...]:
    """Those of the empty states that stay empty whatever the parameters are."""
    absent = {sympy.Symbol(name): sympy.S.Zero for name in empty}
    rates = {x: rates_without(system, zero)[x].xreplace(absent) for x in empty}
    kept = tuple(x for x, rate in rates.items() if rate == 0 or is_undefined(rate))
    return kept if kept == empty else _without_supply(system, zero, kept)


def _check_totals_do_not_matter(model: Model, time: float, free: DiseaseFree, value: float) -> None:
    """With standard incidence the size of the population cancels, and need not be known."""
    other = (free.state.max() or 1) * np.random.default_rng(0).uniform(2, 4, len(free.state))
    try:
        moved = linearised_at(model, time, disease_free_state(model, time, other).state).r0
    except ModelError:
        moved = np.nan
    if not np.isclose(moved, value, rtol=1e-9, atol=0):
        raise ModelError(f"{NOT_ISOLATED} {give_state(model, free.state)}")


def _check_no_imports(model: Model, parts: Linearisation, V: Array, rates: Array) -> None:
    for name, rate, outflow in zip(parts.states, rates, np.diag(V), strict=True):
        if abs(rate) > 1e-12 * abs(outflow) and name in model.infected:
            raise ModelError(
                f"R0 is undefined: there is no disease-free equilibrium, because {name} changes at "
                f"the rate {rate:.3g} when nobody is infected. Remove the imported infections, or "
                "add their source to infected."
            )


def _check_assumptions(parts: Linearisation, F: Array, V: Array) -> None:
    """The conditions under which the spectral radius counts cases and 1 is a threshold."""
    if F.min() < -1e-12 * np.abs(F).max():
        raise ModelError(
            f"R0 is undefined: new infections in {parts.states[F.min(axis=1).argmin()]} are "
            "negative. Look for a negative rate, or a proportion above 1."
        )
    if np.linalg.eigvals(V).real.min() <= 1e-14 * np.abs(np.diag(V)).max():
        raise ModelError(
            "R0 is undefined: even without new infections the infected do not die out (look at the "
            f"outflows of {parts.states[np.diag(V).argmin()]}), so a case lasts for ever. "
            "hb.check(model) finds a wrong sign. If infected births sustain them, count those in "
            "new_infections."
        )
    if (F - V - np.diag(np.diag(F - V))).min() < -1e-12 * np.abs(V).max():
        raise ModelError(
            "R0 is undefined: one infected state drains another that is empty. Look for a "
            "negative rate, or a proportion above 1."
        )
