"""The same model, written in other ways. Each form carries the answers over with it."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from numpy.random import Generator

from proving.analysis.specimens import Specimen, State, between

Form = Callable[[Specimen, Generator], Specimen]


def _rewritten(specimen: Specimen, change: Callable[[sympy.Expr], sympy.Expr]) -> Specimen:
    symbols = {name: sympy.Symbol(name) for name in (*specimen.equations, *specimen.parameters)}
    equations = {
        name: str(change(sympy.parse_expr(text, dict(symbols))))
        for name, text in specimen.equations.items()
    }
    return replace(specimen, equations=equations)


def _with_states(specimen: Specimen, change: Callable[[State], State]) -> Specimen:
    return replace(
        specimen,
        initial=change(specimen.initial),
        disease_free=change(specimen.disease_free),
        equilibria=[change(point) for point in specimen.equilibria],
    )


def multiplied_out(specimen: Specimen, random: Generator) -> Specimen:
    """With no bracket left above the line."""
    return _rewritten(specimen, sympy.expand)


def one_fraction(specimen: Specimen, random: Generator) -> Specimen:
    """Each equation over a common denominator, with both halves multiplied out."""

    def joined(equation: sympy.Expr) -> sympy.Expr:
        above, below = sympy.together(equation).as_numer_denom()
        return sympy.expand(above) / sympy.expand(below)

    return _rewritten(specimen, joined)


def in_reverse(specimen: Specimen, random: Generator) -> Specimen:
    """The equations and the infected states from last to first."""
    equations = dict(reversed(specimen.equations.items()))
    return replace(specimen, equations=equations, infected=specimen.infected[::-1])


def in_numbers(specimen: Specimen, random: Generator) -> Specimen:
    """With each parameter's value in its place, and the arithmetic done."""
    values = {sympy.Symbol(name): sympy.Float(x) for name, x in specimen.parameters.items()}
    return replace(_rewritten(specimen, lambda f: f.xreplace(values)), parameters={})


def other_population(specimen: Specimen, random: Generator) -> Specimen:
    """Counted in a unit that is some thousands or millions of times larger or smaller."""
    unit = sympy.Integer(10) ** int(random.choice([-6, -3, 3, 6]))
    old = {sympy.Symbol(name): unit * sympy.Symbol(name) for name in specimen.equations}
    specimen = _rewritten(specimen, lambda f: f.xreplace(old) / unit)
    return _with_states(specimen, lambda state: {x: y / float(unit) for x, y in state.items()})


def other_time(specimen: Specimen, random: Generator) -> Specimen:
    """In a unit of time between a minute and a year, if it was a day."""
    unit = between(random, 1 / 1440, 365)
    return _rewritten(specimen, lambda f: unit * f)


def renamed(specimen: Specimen, random: Generator) -> Specimen:
    """With names that suggest nothing, in a random alphabetical order."""
    old = [*specimen.equations, *specimen.parameters]
    letters = "bcfghjkpqswxyz"
    fresh = [f"x{first}{second}" for first in letters for second in letters]
    new = dict(zip(old, random.choice(fresh, len(old), replace=False).tolist(), strict=True))
    symbols = {sympy.Symbol(x): sympy.Symbol(y) for x, y in new.items()}
    specimen = _rewritten(specimen, lambda f: f.xreplace(symbols))
    return replace(
        _with_states(specimen, lambda state: {new[x]: y for x, y in state.items()}),
        equations={new[x]: f for x, f in specimen.equations.items()},
        parameters={new[x]: value for x, value in specimen.parameters.items()},
        infected=[new[x] for x in specimen.infected],
    )


SINGLE: list[Form] = [
    *(multiplied_out, one_fraction, in_reverse, in_numbers),
    *(other_population, other_time, renamed),
]


def two_at_once(specimen: Specimen, random: Generator) -> Specimen:
    """Any two of the other forms, one after the other."""
    first, second = random.choice(len(SINGLE), 2, replace=False)
    return SINGLE[second](SINGLE[first](specimen, random), random)


FORMS = [*SINGLE, two_at_once]
