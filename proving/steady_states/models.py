"""Random models whose equilibria are hard to find, and other ways to write a model down."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy

from proving.solving.specimens import Random, Specimen, between
from proving.steady_states.references import read

_INCIDENCE = [
    "S*I/N",
    "S*I/(S + I + R)",
    "S*I/(N + a*I)",
    "S*I*exp(-a*I/N)/N",
    "S*log(1 + a*I/N)/a",
    "S*(1 - exp(-a*I/N))/a",
    "S*I/N*(1 + a*(I/N)^0.7)",
]
_TREATMENT = ["0", "u*I/(1 + c*I/N)", "u*N*tanh(c*I/N)/c", "u*I*exp(-c*I/N)"]
_GROWTH = ["r*(K - T)", "r*T*(1 - (T + I)/K)", "r*T*log(K/T)", "r*T*(1 - (T/K)^0.75)"]
_ATTACK = ["b*T*V/K", "b*T*V/(T + I)", "b*T*V/(K + V/p)", "b*T*V*exp(-I/K)/K"]


def one_of(random: Random, options: Any) -> Any:
    """Any of the options."""
    return options[random.integers(len(options))]


def _values(random: Random, **ranges: tuple[float, float]) -> dict[str, float]:
    return {name: between(random, *bounds) for name, bounds in ranges.items()}


def epidemic(random: Random) -> Specimen:
    """SIRS with a nonlinear incidence and scarce treatment, in an open or a closed population."""
    new, cured = f"b*{one_of(random, _INCIDENCE)}", f"(g*I + {one_of(random, _TREATMENT)})"
    births, deaths = one_of(random, [("mu*N", "(mu + d)"), ("mu*(S + I + R)", "mu")])
    equations = {
        "S": f"{births} - {new} - mu*S + w*R",
        "I": f"{new} - {cured} - {deaths}*I",
        "R": f"{cured} - (mu + w)*R",
    }
    rates = _values(random, b=(0.1, 3), g=(0.02, 0.3), u=(0.02, 1), w=(3e-3, 0.1), d=(1e-4, 0.01))
    values = rates | _values(random, mu=(1e-4, 0.02), a=(0.5, 50), c=(1, 500), N=(1, 1e9))
    size = values["N"]
    return Specimen(equations, values, {"S": size, "I": size * between(random, 1e-6, 1), "R": 0}, 0)


def within_host(random: Random) -> Specimen:
    """Cells, virus and an immune response, whose sizes are many magnitudes apart."""
    attack = one_of(random, _ATTACK)
    equations = {
        "T": f"{one_of(random, _GROWTH)} - {attack}/p",
        "I": f"{attack}/p - d*I - k*I*Z/M",
        "V": "p*I - c*V",
        "Z": one_of(random, ["s*Z*I/(h*K + I) - m*Z", "m*(M - Z) + s*M*I/K", "s*Z*I/K - m*Z"]),
    }
    rates = _values(random, r=(0.02, 1), b=(0.1, 10), d=(0.05, 1), c=(0.5, 5), k=(0.01, 1))
    sizes = _values(random, K=(1, 1e11), p=(1, 1e4), M=(1e-3, 1e6), h=(1e-3, 0.5))
    values = rates | sizes | _values(random, s=(0.1, 3), m=(0.02, 0.3))
    start = {"T": sizes["K"], "I": 0, "V": sizes["K"] * 1e-4, "Z": sizes["M"] * 1e-2}
    return Specimen(equations, values, start, 0, ("I", "V"))


def genes(random: Random) -> Specimen:
    """Genes that switch one another on and off, often with several stable points."""
    names = [f"x{k}" for k in range(random.integers(2, 6))]
    sizes = {x: between(random, 1e-6, 1e6) for x in names}
    equations = {}
    for x in names:
        own, other = (
            f"({y}/{sizes[y]})^{round(random.uniform(2, 5), 1)}"
            for y in (x, one_of(random, [y for y in names if y != x]))
        )
        made = f"leak + {between(random, 1, 4)}*{own}/(1 + {own}) + 1/(1 + {other})^2"
        equations[x] = f"{sizes[x]}*({made})/2 - {between(random, 0.5, 1.2)}*{x}"
    start = {x: size * between(random, 0.01, 5) for x, size in sizes.items()}
    return Specimen(equations, _values(random, leak=(1e-4, 0.05)), start, 0, ())


def rivals(random: Random) -> Specimen:
    """Species that compete, and of which some need a critical number to grow at all."""
    sizes = {f"x{k}": between(random, 1e-3, 1e9) for k in range(random.integers(2, 6))}
    equations = {}
    for x, size in sizes.items():
        crowd = " + ".join(
            f"{1 if y == x else between(random, 0.1, 2)}*{y}/{sizes[y]}" for y in sizes
        )
        growth = [
            f"1 - ({crowd})",
            f"exp(1 - ({crowd})) - 1",
            f"2*{x}/(a*{size} + {x}) - ({crowd})",
        ]
        equations[x] = f"{between(random, 0.1, 2)}*{x}*({one_of(random, growth)} - m)"
    start = {x: size * between(random, 0.01, 1) for x, size in sizes.items()}
    return Specimen(equations, _values(random, a=(0.02, 0.5), m=(0.01, 0.3)), start, 0, ())


def reactor(random: Random) -> Specimen:
    """A cooled tank whose reaction speeds up with its own heat. Its terms hide one another."""
    equations = {"x": "-x + D*(1 - x)*exp(y)", "y": "-c*y + B*D*(1 - x)*exp(y)"}
    values = _values(random, D=(1e-7, 1), B=(4, 20), c=(1, 4))
    return Specimen(equations, values, _values(random, x=(0.01, 0.9), y=(0.1, 8)), 0, ())


KINDS = [epidemic, within_host, genes, rivals, reactor]

#: A specimen in another form, and for each state its name there and the factor on its value.
Rewritten = tuple[Specimen, dict[str, tuple[str, float]]]


def _rewritten(
    specimen: Specimen, change: Callable[[sympy.Expr], sympy.Expr], known: Any = ()
) -> Rewritten:
    equations = {x: str(change(read(f, dict(known)))) for x, f in specimen.equations.items()}
    return replace(specimen, equations=equations), {x: (x, 1) for x in equations}


def multiplied_out(specimen: Specimen, random: Random) -> Rewritten:
    """No bracket is left around a sum, but in a denominator or a function."""
    return _rewritten(specimen, lambda f: sympy.expand_mul(f, deep=False))


def one_fraction(specimen: Specimen, random: Random) -> Rewritten:
    """Each equation has one numerator and one denominator."""
    return _rewritten(specimen, lambda f: sympy.Mul(*_fraction(f)))


def _fraction(f: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    numerator, denominator = sympy.fraction(sympy.together(f))
    return sympy.expand_mul(numerator, deep=False), 1 / denominator


def reverse_order(specimen: Specimen, random: Random) -> Rewritten:
    """The last equation comes first."""
    equations = dict(reversed(specimen.equations.items()))
    return replace(specimen, equations=equations), {x: (x, 1) for x in equations}


def numbers(specimen: Specimen, random: Random) -> Rewritten:
    """The parameters' values stand in the equations, and are multiplied together in floats."""
    return _rewritten(specimen, lambda f: sympy.nfloat(f, 17), specimen.parameters)


def other_time(specimen: Specimen, random: Random) -> Rewritten:
    """Every rate is multiplied by one factor."""
    factor = sympy.Float(between(random, 1e-5, 1e5))
    return _rewritten(specimen, lambda f: factor * f)


def other_names_and_units(specimen: Specimen, random: Random) -> Rewritten:
    """Each state has a new name, and a unit of its own."""
    new = {x: (f"z{9 - k}", between(random, 1e-6, 1e6)) for k, x in enumerate(specimen.equations)}
    known = {x: f"{name}/{factor}" for x, (name, factor) in new.items()}
    equations = {
        new[x][0]: f"{new[x][1]}*({read(f, known)})" for x, f in specimen.equations.items()
    }
    start = {name: factor * specimen.initial[x] for x, (name, factor) in new.items()}
    infected = tuple(new[x][0] for x in specimen.infected)
    return replace(specimen, equations=equations, initial=start, infected=infected), new


FORMS = [multiplied_out, one_fraction, reverse_order, numbers, other_time, other_names_and_units]
