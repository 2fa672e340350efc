"""Models whose bifurcations are known in closed form."""

import math
from dataclasses import dataclass

import numpy as np

from proving.solving.specimens import Random, Specimen, between
from proving.steady_states.models import one_of


@dataclass(frozen=True)
class Known:
    """A diagram in the parameter p, and the kind and value of each of its points.

    ``inside`` is a value at which a branch exists that the diagram must have, if it is complete.
    """

    specimen: Specimen
    bounds: tuple[float, float]
    points: list[tuple[str, float]]
    order: float = 1.0
    negative: bool = False
    inside: float | None = None


def _model(equations: dict[str, str], infected: tuple[str, ...] = (), **values: float) -> Specimen:
    return Specimen(equations, {"p": 1.0, **values}, {}, 0, infected)


def backward(random: Random) -> Known:
    """SIS in which infection helps infection, through a polynomial or an exponential."""
    k, size, g = between(random, 1.1, 8), between(random, 1, 1e9), between(random, 1e-3, 100)
    factor, fold = one_of(
        random, [("(1 + k*I/N)", 4 * k / (k + 1) ** 2), ("exp(k*I/N)", k * math.exp(1 - k))]
    )
    model = _model({"I": f"p*I*{factor}*(1 - I/N) - g*I"}, ("I",), k=k, N=size, g=g)
    return Known(
        model, (0, g * between(random, 1.2, 50)), [("fold", fold * g), ("transcritical", g)]
    )


def predator(random: Random) -> Known:
    """Rosenzweig and MacArthur's prey, with the capacity p, and a predator that invades."""
    h, m, r = between(random, 1e-2, 1e6), between(random, 0.1, 0.8), between(random, 0.2, 5)
    equations = {"x": "r*x*(1 - x/p) - x*y/(h + x)", "y": "e*x*y/(h + x) - e*m*y"}
    prey = h * m / (1 - m)
    points = [("transcritical", prey), ("hopf", h + 2 * prey)]
    model = _model(equations, h=h, m=m, r=r, e=between(random, 0.05, 1))
    return Known(model, (0, (h + 2 * prey) * between(random, 1.1, 10)), points)


def brusselator(random: Random) -> Known:
    """A Hopf point that moves with the order of a Caputo derivative."""
    a, order = between(random, 0.3, 3), round(random.uniform(0.4, 1), 2)
    hopf = 1 + a**2 + 2 * a * math.cos(order * math.pi / 2)
    model = _model({"x": "a - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}, a=a)
    return Known(model, (0, hopf * between(random, 1.05, 5)), [("hopf", hopf)], order)


def reactor(random: Random) -> Known:
    """Along its branch y = B x/c. The determinant, and the trace, vanish at roots of quadratics."""
    c = between(random, 1.5, 4)
    B = c * between(random, 3, 7)
    folds = [x.real for x in np.roots([B, -B, c]) if not x.imag]
    neutral = [x.real for x in np.roots([B, -B - c, c + 1]) if not x.imag]
    hopfs = [x for x in neutral if 0 < x < 1 and B * x * (1 - x) < c]
    points = [
        (kind, x / (1 - x) * math.exp(-B * x / c))
        for kind, places in (("fold", folds), ("hopf", hopfs))
        for x in places
    ]
    model = _model({"x": "-x + p*(1 - x)*exp(y)", "y": "-c*y + B*p*(1 - x)*exp(y)"}, B=B, c=c)
    return Known(model, (0, 1), [point for point in points if point[1] < 1])


def vectors(random: Random) -> Known:
    """Hosts and vectors with crowding, and no initial values. R0^2 is in proportion to p."""
    hosts, bites, g = between(random, 10, 1e8), between(random, 0.1, 1), between(random, 0.01, 0.2)
    flies = hosts * between(random, 0.5, 100)
    equations = {
        "S": "0.002*(S + I) - p*a*S*W/(S + I) + g*I - 0.001*(1 + (S + I)/H)*S",
        "I": "p*a*S*W/(S + I) - g*I - 0.001*(1 + (S + I)/H)*I",
        "M": "0.1*(M + W) - a*M*(1 - exp(-I/(S + I))) - 0.1*M*(M + W)/F",
        "W": "a*M*(1 - exp(-I/(S + I))) - 0.1*W*(M + W)/F",
    }
    threshold = 0.1 * (g + 0.002) * hosts / (bites**2 * flies)
    model = _model(equations, ("I", "W"), H=hosts, F=flies, a=bites, g=g)
    return Known(model, (0, threshold * between(random, 1.2, 20)), [("transcritical", threshold)])


def normal_form(random: Random) -> Known:
    """The first examples of any course, at a random place, with or without negative states."""
    at = one_of(random, [0, round(random.uniform(-0.9, 0.9), 3)])
    negative, q = random.random() < 0.7, f"({one_of(random, [1, -1])}*(p - {at}))"
    rate, kind = one_of(
        random,
        [
            (f"{q} - x^2", "fold"),
            (f"{q} + 1 - exp(x^2)", "fold"),
            (f"{q}*x - x^2", "transcritical"),
            (f"{q}*x - x^3", "pitchfork" if negative else "transcritical"),
        ],
    )
    return Known(_model({"x": rate, "y": "x - y"}), (-1, 1), [(kind, at)], negative=negative)


def hidden(random: Random) -> Known:
    """A short branch between two samples, which ends in folds, at 0 or at infinity."""
    at, half = round(random.uniform(0.1, 0.9), 4), between(random, 1e-5, 1e-3)
    window = f"({half}^2 - (p - {at})^2)"
    rate, points = one_of(
        random,
        [
            (f"{window} - (x - 2)^2", [("fold", at - half), ("fold", at + half)]),
            (f"{window} - x", []),
            (f"1 - {window}*x", []),
        ],
    )
    return Known(_model({"x": rate}), (0, 1), points, inside=at)


DIAGRAMS = [backward, predator, brusselator, reactor, vectors, normal_form, hidden]
