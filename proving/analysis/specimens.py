"""Kinds of model, each drawn with its R0 and all its equilibria."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from proving.analysis.networks import WHOLE, Force, Link, Network, Rate

State = dict[str, float]


@dataclass(frozen=True)
class Specimen:
    """The arguments of a model, and the answers about it."""

    equations: dict[str, str]
    parameters: dict[str, float]
    initial: State
    infected: list[str]
    r0: float
    equilibria: list[State]
    disease_free: State = field(default_factory=dict)

    def source(self) -> str:
        """A line of Python that builds the model."""
        stated = f", disease_free={self.disease_free}" if self.disease_free else ""
        arguments = f"{self.equations}, {self.parameters}, {self.initial}, {self.infected}"
        return f"model = hb.Model({arguments}{stated})"


Kind = Callable[[Generator], Specimen]


def between(random: Generator, low: float, high: float) -> float:
    """A number spread evenly over the magnitudes, with three digits."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")


def _maybe(random: Generator) -> bool:
    return bool(random.random() < 0.5)


def _finished(random: Generator, net: Network) -> Specimen:
    """The network's model, started with a few infected, and at times with a count of its cases."""
    free = net.disease_free()
    r0 = net.r0(free)
    equations, points = net.equations(), [free, *net.endemic()]
    initial = free | {net.infected[0]: 0.01 * free[net.states[0]]}
    initial[net.states[0]] *= 0.99
    if random.random() < 0.25:
        new = next(x for x in net.links if x.is_new)
        equations["Cases"] = f"{new.rate.text}*{new.cause}*{net.forces[new.force or 0].text}"
        initial["Cases"], points = 0.0, [point | {"Cases": 0.0} for point in points]
    return Specimen(equations, net.parameters, initial, net.infected, r0, points)


def _force(random: Generator, net: Network, size: float, beta: float) -> Force:
    """A force from the last infected states, by one of four laws of incidence."""
    law = random.choice(["mass action", "fixed size", "standard", "saturating"])
    scale = size if law in ("mass action", "saturating") else 1
    contact = net.rate("beta", beta / scale)
    weights = {net.infected[-1]: contact}
    if len(net.infected) > 1 and _maybe(random):
        weights[net.infected[-2]] = net.rate("theta", between(random, 0.1, 0.9)).times(contact)
    if law == "fixed size":
        return Force(weights, net.rate("N", size))
    if law == "standard":
        return Force(weights, None, below=tuple(net.states))
    if law == "saturating":
        half = net.rate("a", between(random, 0.5, 20) / size)
        return Force(weights, weight=half, below=(net.infected[-1],))
    return Force(weights)


def _people(random: Generator, stages: int, others: tuple[str, ...] = ()) -> tuple[Network, float]:
    """S, a chain of infected stages that may fork, and R. Nobody is born or dies yet."""
    infected = ["E", "I"][-stages:] if stages < 3 else [f"I_{k + 1}" for k in range(stages)]
    net = Network(["S", *others, *infected, "R"], infected)
    size = float(random.choice([1, 1000, 5e7]))
    for k, (source, target) in enumerate(zip(infected, [*infected[1:], "R"], strict=True)):
        targets = {target: WHOLE}
        if target != "R" and _maybe(random):
            share = net.rate(f"q_{k + 1}", between(random, 0.3, 0.9))
            targets = {target: share, "R": share.complement()}
        net.move(source, targets, net.rate(f"gamma_{k + 1}", between(random, 0.1, 1)))
    net.forces.append(_force(random, net, size, between(random, 0.2, 6)))
    blocked = net.rate("u", between(random, 0.1, 0.6)).complement() if _maybe(random) else WHOLE
    targets = {infected[0]: WHOLE}
    if stages > 1 and _maybe(random):
        fast = net.rate("f", between(random, 0.05, 0.5))
        targets = {infected[0]: fast.complement(), infected[1]: fast}
    net.infect("S", targets, 0, blocked)
    return net, size


def _wane(random: Generator, net: Network) -> None:
    net.move("R", {"S": WHOLE}, net.rate("omega", between(random, 0.005, 0.2)))


def _die(random: Generator, net: Network, states: list[str], name: str = "mu") -> Rate:
    mu = net.rate(name, between(random, 0.002, 0.05))
    for state in states:
        net.add(state, mu, state, -1)
    return mu


def _open_population(random: Generator, stages: int) -> Specimen:
    net, size = _people(random, stages)
    mu = _die(random, net, net.states)
    births = net.rate("Lambda", mu.value * size)
    net.add("S", births)
    last = net.infected[-1]
    if _maybe(random):
        _wane(random, net)
    if _maybe(random):
        net.add(last, net.rate("delta", between(random, 0.01, 0.2)), last, -1)
    if _maybe(random):  # the children of the infected are born infected
        infected_births = net.rate("p", between(random, 0.1, 0.8) / size).times(births)
        net.add("S", infected_births, last, -1)
        net.add(net.infected[0], infected_births, last)
    return _finished(random, net)


def population(random: Generator) -> Specimen:
    """SIR or SEIR with births, and perhaps waning, deaths from the disease and infected births."""
    return _open_population(random, int(random.integers(1, 3)))


def staged(random: Generator) -> Specimen:
    """The same with three to five stages of infection."""
    return _open_population(random, int(random.integers(3, 6)))


def vaccination(random: Generator) -> Specimen:
    """A vaccine at birth or later, which may leak and may wane."""
    net, size = _people(random, int(random.integers(1, 3)), ("V",))
    births = net.rate("Lambda", _die(random, net, net.states).value * size)
    share = net.rate("p", between(random, 0.1, 0.8))
    net.add("S", share.complement().times(births))
    net.add("V", share.times(births))
    if _maybe(random):
        net.move("S", {"V": WHOLE}, net.rate("nu", between(random, 0.002, 0.05)))
    if _maybe(random):
        net.move("V", {"S": WHOLE}, net.rate("psi", between(random, 0.002, 0.1)))
    if _maybe(random):
        efficacy = net.rate("e", between(random, 0.5, 0.95))
        net.infect("V", {net.infected[0]: WHOLE}, 0, efficacy.complement())
    return _finished(random, net)


def constant_size(random: Generator) -> Specimen:
    """A population whose size only its initial values fix: immunity wanes, or births are mu*N."""
    net, size = _people(random, int(random.integers(1, 3)))
    net.total = size
    if _maybe(random):
        _wane(random, net)
    else:
        mu = _die(random, net, net.states)
        for parent in net.states:
            net.add("S", mu, parent)
    return _finished(random, net)


def closed(random: Generator) -> Specimen:
    """One outbreak, with no births. The disease-free state is stated."""
    net, size = _people(random, int(random.integers(1, 4)))
    free = dict.fromkeys(net.states, 0.0) | {"S": size}
    initial = free | {"S": 0.99 * size, net.infected[0]: 0.01 * size}
    arguments = net.equations(), net.parameters, initial, net.infected
    return Specimen(*arguments, net.r0(free), [free], {"S": size})


def vector(random: Generator) -> Specimen:
    """Hosts and mosquitoes, which may have a latent stage."""
    carriers = ["E_v", "I_v"] if _maybe(random) else ["I_v"]
    hosts, size = ["S_h", "I_h", "R_h"], float(random.choice([1, 1e5]))
    net = Network([*hosts, "S_v", *carriers], ["I_h", *carriers])
    net.add("S_h", net.rate("Lambda_h", _die(random, net, hosts, "mu_h").value * size))
    mu = net.rate("mu_v", between(random, 0.05, 0.2))
    net.add("S_v", net.rate("Lambda_v", mu.value * size * between(random, 1, 10)))
    for state in ["S_v", *carriers]:
        net.add(state, mu, state, -1)
    net.move("I_h", {"R_h": WHOLE}, net.rate("gamma", between(random, 0.05, 0.3)))
    if len(carriers) > 1:
        net.move("E_v", {"I_v": WHOLE}, net.rate("sigma", between(random, 0.05, 0.3)))
    bites = net.rate("b", between(random, 0.1, 1))
    fixed = net.rate("N", size) if _maybe(random) else None
    for name, cause in (("beta_h", "I_v"), ("beta_v", "I_h")):
        weights = {cause: bites.times(net.rate(name, between(random, 0.1, 0.9)))}
        net.forces.append(Force(weights, fixed, below=() if fixed else tuple(hosts)))
    net.infect("S_h", {"I_h": WHOLE}, 0)
    net.infect("S_v", {carriers[0]: WHOLE}, 1)
    return _finished(random, net)


def groups(random: Generator) -> Specimen:
    """Two groups that infect each other, with recovery to the susceptible."""
    net = Network(["S_1", "I_1", "S_2", "I_2"], ["I_1", "I_2"])
    size = float(random.choice([1, 1e4]))
    mu = _die(random, net, net.states)
    for i in (1, 2):
        net.add(f"S_{i}", net.rate(f"Lambda_{i}", mu.value * size * between(random, 0.5, 2)))
        net.move(f"I_{i}", {f"S_{i}": WHOLE}, net.rate(f"gamma_{i}", between(random, 0.1, 0.5)))
        rates = [net.rate(f"beta_{i}{j}", between(random, 0.03, 1) / size) for j in (1, 2)]
        net.forces.append(Force(dict(zip(net.infected, rates, strict=True))))
        net.infect(f"S_{i}", {f"I_{i}": WHOLE}, i - 1)
    return _finished(random, net)


def within_host(random: Generator) -> Specimen:
    """Cells and virus, perhaps with an eclipse, drugs, cure, absorbed virus or direct spread."""
    cells = ["L", "Y"] if _maybe(random) else ["Y"]
    net = Network(["X", *cells, "V"], [*cells, "V"])
    size = float(random.choice([1000, 2e11]))
    net.add("X", net.rate("s", _die(random, net, ["X"], "d").value * size))
    death = net.rate("a", between(random, 0.05, 1))
    net.add("Y", death, "Y", -1)
    clearance = net.rate("c", between(random, 0.5, 20))
    net.add("V", clearance, "V", -1)
    burst = between(random, 0.2, 1000)  # below 1, virus is measured in large units
    made = (
        net.rate("k", burst * death.value) if _maybe(random) else net.rate("n", burst).times(death)
    )
    drugs = [
        net.rate(name, between(random, 0.1, 0.7)).complement() if _maybe(random) else WHOLE
        for name in ("epsilon", "eta")
    ]
    net.add("V", drugs[0].times(made), "Y")
    if len(cells) > 1:
        net.move("L", {"Y": WHOLE}, net.rate("alpha", between(random, 0.1, 2)))
    if _maybe(random):
        net.move("Y", {"X": WHOLE}, net.rate("rho", between(random, 0.01, 0.1)))
    beta = between(random, 0.5, 30) * clearance.value / (burst * size)
    net.forces.append(Force({"V": net.rate("beta", beta)}))
    net.infect("X", {cells[0]: WHOLE}, 0, drugs[1])
    if _maybe(random):
        net.links.append(Link("V", -1, drugs[1], "X", 0))
    elif _maybe(random):
        net.forces[0].weights["Y"] = net.rate("phi", between(random, 0.1, 1) * death.value / size)
    return _finished(random, net)


def logistic(random: Generator) -> Specimen:
    """Healthy and infected cells that both divide, and crowd each other."""
    r, K, a = between(random, 0.2, 1), float(random.choice([1, 2e11])), between(random, 0.3, 1)
    s, beta = between(random, 0.02, 0.2), float(f"{a * between(random, 0.3, 6) / K:.3g}")
    equations = {
        "X": "r*X*(1 - (X + Y)/K) - beta*X*Y",
        "Y": "s*Y*(1 - (X + Y)/K) + beta*X*Y - a*Y",
    }
    r0 = beta * K / a
    points = [{"X": 0.0, "Y": 0.0}, {"X": K, "Y": 0.0}]
    # Divided by its own state, each equation is linear.
    X, Y = np.linalg.solve([[r / K, r / K + beta], [s / K - beta, s / K]], [r, s - a]).tolist()
    if min(X, Y) > 0:
        points.append({"X": X, "Y": Y})
    values = {"r": r, "s": s, "K": K, "beta": beta, "a": a}
    return Specimen(equations, values, {"X": K / 2, "Y": K / 100}, ["Y"], r0, points)


def remainders(random: Generator) -> Specimen:
    """Ross and Macdonald's hosts and mosquitoes, whose susceptible have no equation."""
    a, m = between(random, 0.05, 0.5), between(random, 0.5, 10)
    r, g = between(random, 0.02, 0.2), between(random, 0.05, 0.3)
    equations = {"H": "a*m*M*(1 - H) - r*H", "M": "a*H*(1 - M) - g*M"}
    square = a * a * m / (r * g)
    points = [{"H": 0.0, "M": 0.0}]
    if square > 1:
        H = (square - 1) / (square + a / g)
        points.append({"H": H, "M": a * H / (a * H + g)})
    values = {"a": a, "m": m, "r": r, "g": g}
    return Specimen(equations, values, {"H": 0.01, "M": 0.01}, ["H", "M"], square**0.5, points)


KINDS: list[Kind] = [
    *(population, staged, vaccination, constant_size, closed),
    *(vector, groups, within_host, logistic, remainders),
]
