"""The families that ask for equilibria and for bifurcation diagrams."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import hbvlab as hb
from proving.solving.specimens import Kind, Random, Specimen, between
from proving.steady_states.diagrams import DIAGRAMS, Known
from proving.steady_states.models import FORMS, KINDS, one_of
from proving.steady_states.references import TOLERANCE, Rates
from proving.trials import Case, Family, RightlyRefused, Wrong

State = Mapping[str, float]


def _is_among(state: State, listed: list[State]) -> bool:
    return any(
        all(abs(other[x] - value) <= 3 * TOLERANCE * abs(value) for x, value in state.items())
        for other in listed
    )


def _states(model: hb.Model, negative: bool = False) -> list[State]:
    return [point.state for point in hb.equilibria(model, negative=negative)]


def _check_listed(rates: Rates, listed: list[State]) -> None:
    for k, state in enumerate(listed):
        if not rates.is_equilibrium(state):
            raise Wrong(f"{state} is listed, and is no equilibrium.")
        if _is_among(state, listed[:k]):
            raise Wrong(f"{state} is listed twice.")


def _check_settled(rates: Rates, start: State, listed: list[State]) -> None:
    """A state that has died out in the reference may be any that is small beside its start."""
    if end := rates.settled(start):
        alive = {x: value for x, value in end.items() if value}
        small = [
            s
            for s in listed
            if all(s[x] <= TOLERANCE * (start[x] or np.inf) for x in end.keys() - alive)
        ]
        if not _is_among(alive, small):
            raise Wrong(f"The solution settles at {end}, which is not listed.")


def settles(kind: Kind, case: Case) -> None:
    """Each listed point is an equilibrium, and the one at which the solution ends is listed."""
    specimen = kind(case.random)
    case.note(specimen.source(), "hb.equilibria(model)")
    rates, listed = Rates.of(specimen.equations, specimen.parameters), _states(specimen.model())
    _check_listed(rates, listed)
    _check_settled(rates, specimen.initial, listed)


def without_initial_values(case: Case) -> None:
    """Nothing tells hbvlab how large the states are, in a model that conserves no total."""
    specimen = one_of(case.random, KINDS[1:])(case.random)
    blind = replace(specimen, initial={})
    case.note(blind.source(), f"hb.equilibria(model)  # and solve from {specimen.initial}")
    rates, listed = Rates.of(specimen.equations, specimen.parameters), _states(blind.model())
    _check_listed(rates, listed)
    _check_settled(rates, specimen.initial, listed)


def constructed(case: Case) -> None:
    """Mixtures of equations whose roots are chosen, so that every equilibrium is known."""
    random, negative = case.random, case.random.random() < 0.5
    names = ["x", "y", "z"][: random.integers(1, 4)]
    shape = one_of(random, ["({x} - {root})", "(exp({x}/4) - exp({root}/4))", "tanh({x} - {root})"])
    roots = {x: random.choice(np.arange(-4, 9) / 2, random.integers(1, 4), False) for x in names}
    sizes = {x: between(random, 1e-4, 1e6) for x in names}
    factors = [
        "*".join(shape.format(x=f"{x}/{sizes[x]}", root=f"({root})") for root in roots[x])
        for x in names
    ]
    weights = np.eye(len(names)) + random.uniform(-0.4, 0.4, (len(names),) * 2).round(2)
    equations = {
        x: " + ".join(f"{-w:.2f}*{sizes[x]}*{f}" for w, f in zip(row, factors, strict=True))
        for x, row in zip(names, weights, strict=True)
    }
    specimen = Specimen(equations, {}, sizes, 0, ())
    case.note(specimen.source(), f"hb.equilibria(model, negative={negative})")
    allowed = [[r for r in roots[x] if negative or r >= 0] for x in names]
    right = np.array(list(product(*allowed))).reshape(-1, len(names))
    found = hb.equilibria(specimen.model(), negative=negative)
    listed = np.array([[p.state[x] / sizes[x] for x in names] for p in found]).reshape(
        -1, len(names)
    )
    matches = np.abs(listed[:, None] - right).max(axis=2) < TOLERANCE
    if not matches.any(axis=1).all() or (matches.sum(axis=0) > 1).any():
        raise Wrong(f"Some of {listed.tolist()} are false or repeated: {right.tolist()} are all.")
    if not matches.any(axis=0).all():
        raise Wrong(
            f"{right[~matches.any(axis=0)].tolist()}, times the initial values, are missing."
        )


def in_another_form(case: Case) -> None:
    """The equilibria do not depend on how the model is written."""
    specimen = one_of(case.random, KINDS)(case.random)
    other, names = one_of(case.random, FORMS)(specimen, case.random)
    case.note(specimen.source(), "hb.equilibria(model)", other.source(), "hb.equilibria(model)")
    plain = _states(specimen.model())
    back: list[State] = [
        {x: state[name] / factor for x, (name, factor) in names.items()}
        for state in _states(other.model())
    ]
    if len(plain) != len(back) or not all(_is_among(state, back) for state in plain):
        raise Wrong(f"The plain form has {plain}, and the other {back}.")


def published(case: Case) -> None:
    """A published model, with its rates frozen at the start."""
    entry = case.published
    keys = ("parameters", "initial", "infected", "definitions", "disease_free")
    arguments = {key: entry[key] for key in keys if key in entry}
    case.note(
        f"model = hb.Model({entry['equations']}, **{arguments})", "hb.equilibria(model, at=0)"
    )
    rates = Rates.of(entry["equations"], entry["parameters"] | (entry.get("definitions") or {}))
    stated = dict.fromkeys(rates.states, 0.0) | (entry.get("disease_free") or {})
    try:
        found = hb.equilibria(hb.Model(entry["equations"], **arguments), at=0)
    except hb.ModelError as error:
        if "is not an equilibrium" in str(error) and not rates.is_equilibrium(stated):
            raise RightlyRefused(str(error)) from None
        raise
    listed: list[State] = [point.state for point in found]
    _check_listed(rates, listed)
    if "not isolated" not in found.note:  # else the solution ends at some member of the continuum
        _check_settled(rates, entry["initial"], listed)


def diagram(kind: Callable[[Random], Known], case: Case) -> None:
    """Each point is found, named and confirmed, and there is no other."""
    known = kind(case.random)
    options: dict[str, Any] = {
        "samples": int(case.random.integers(10, 60)),
        "negative": known.negative,
    }
    call = f"model, 'p', {known.bounds}, hb.Caputo({known.order}), **{options}"
    case.note(known.specimen.source(), f"hb.bifurcation({call})")
    model, operator = known.specimen.model(), hb.Caputo(known.order)
    result = hb.bifurcation(model, "p", known.bounds, operator, progress=False, **options)
    found = [(point.kind, point.value) for point in result.points if point.confirmed]
    right = sorted(known.points, key=lambda point: point[1])
    is_right = len(result.points) == len(found) == len(right) and all(
        a == b and abs(p - q) <= TOLERANCE * (abs(q) or TOLERANCE * 1e3)
        for (a, p), (b, q) in zip(found, right, strict=True)
    )
    if not is_right:
        raise Wrong(f"The points are {right}, and not {result.points}. {result.note}")
    if result.complete and known.inside is not None and result.branches.empty:
        raise Wrong(f"A branch at p = {known.inside} is missing. {result.note}")


def _name(function: Callable[..., object]) -> str:
    return function.__name__.replace("_", " ")


FAMILIES = [
    *(Family(f"equilibria: {_name(kind)}", partial(settles, kind)) for kind in KINDS),
    Family("equilibria: no initial values", without_initial_values),
    Family("equilibria: by construction", constructed),
    Family("equilibria: in another form", in_another_form, share=2),
    *(Family(f"bifurcation: {_name(x)}", partial(diagram, x), share=0.3) for x in DIAGRAMS),
    Family("published: equilibria", published, is_published=True),
]
