"""A model built from a list of flows, and its R0 and equilibria worked out from that same list.

Once each force of infection is given a value, the equations are linear, and one small solve gives
the state at which they rest. An equilibrium is a set of forces that this state reproduces. F and
V are written down from the flows, with no differentiation. Nothing here reads an equation.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from proving.trials import NoReference

Array = NDArray[np.float64]

#: Closer to 1 than this, R0 leaves the endemic point ill-conditioned, and a model is drawn again.
NEAR_THRESHOLD = 0.02
_FORCES_TRIED = np.geomspace(1e-9, 1e5, 300)
_MOST_ITERATIONS = 5000


class Rate(NamedTuple):
    """A rate as text, and its value."""

    text: str
    value: float

    def times(self, other: "Rate") -> "Rate":
        """The product of two rates."""
        texts = [x.text for x in (self, other) if x.text != "1"]
        return Rate("*".join(texts) or "1", self.value * other.value)

    def complement(self) -> "Rate":
        """One less this share."""
        return Rate(f"(1 - {self.text})", 1 - self.value)


WHOLE = Rate("1", 1.0)


@dataclass
class Force:
    """A force of infection: a weighted sum of infected states, over a divisor.

    The divisor is ``constant`` plus ``weight`` times the sum of the states in ``below``.
    """

    weights: dict[str, Rate]
    constant: Rate | None = WHOLE
    weight: Rate = WHOLE
    below: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """The force as a factor of a term."""
        above = " + ".join(f"{rate.text}*{name}" for name, rate in self.weights.items())
        parts = [self.constant.text] if self.constant else []
        if self.below:
            parts.append(self.weight.times(Rate(f"({' + '.join(self.below)})", 0)).text)
        return f"({above})" + ("" if parts == ["1"] else f"/({' + '.join(parts)})")

    def divisor(self, state: dict[str, float]) -> float:
        """The divisor's value at a state."""
        constant = self.constant.value if self.constant else 0
        return constant + self.weight.value * sum(state[name] for name in self.below)

    def value(self, state: dict[str, float]) -> float:
        """The force's value at a state."""
        above = sum(rate.value * state[name] for name, rate in self.weights.items())
        return above / self.divisor(state)


class Link(NamedTuple):
    """``sign * rate * cause``, times a force if it has one, in the equation of ``state``."""

    state: str
    sign: int
    rate: Rate
    cause: str | None
    force: int | None = None
    is_new: bool = False


@dataclass
class Network:
    """A model under construction. ``total`` is given if the flows conserve the population."""

    states: list[str]
    infected: list[str]
    total: float | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    forces: list[Force] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)

    def rate(self, name: str, value: float) -> Rate:
        """A new parameter, with the three digits that a paper would print."""
        self.parameters[name] = float(f"{value:.3g}")
        return Rate(name, self.parameters[name])

    def add(self, state: str, rate: Rate, cause: str | None = None, sign: int = 1) -> None:
        """A birth, a production or (with a negative sign) a death."""
        self.links.append(Link(state, sign, rate, cause))

    def move(self, source: str, targets: dict[str, Rate], rate: Rate) -> None:
        """A transfer, of which each target gets a share."""
        self.add(source, rate, source, -1)
        for target, share in targets.items():
            self.add(target, share.times(rate), source)

    def infect(self, source: str, targets: dict[str, Rate], force: int, rate: Rate = WHOLE) -> None:
        """An infection under one of the forces, of which each target gets a share."""
        self.links.append(Link(source, -1, rate, source, force))
        for target, share in targets.items():
            self.links.append(Link(target, 1, share.times(rate), source, force, is_new=True))

    def equations(self) -> dict[str, str]:
        """The equations, with each state's losses per head in one bracket."""
        terms, exits = defaultdict(list), defaultdict(list)
        for x in self.links:
            if x.sign < 0 and x.cause == x.state and x.force is None:
                exits[x.state].append(x.rate.text)
                continue
            factors = [x.rate.text, x.cause, None if x.force is None else self.forces[x.force].text]
            product = "*".join(f for f in factors if f not in (None, "1"))  # type: ignore[misc]
            terms[x.state].append(f"{'+' if x.sign > 0 else '-'} {product}")
        for name, rates in exits.items():
            terms[name].append(f"- ({' + '.join(rates)})*{name}")
        return {name: " ".join(terms[name]).removeprefix("+ ") for name in self.states}

    def at_rest(self, forces: Array) -> dict[str, float]:
        """The state at which the model would rest under these constant forces."""
        row = {name: k for k, name in enumerate(self.states)}
        matrix, births = np.zeros((len(row), len(row))), np.zeros(len(row))
        for x in self.links:
            value = x.sign * x.rate.value * (1 if x.force is None else forces[x.force])
            if x.cause is None:
                births[row[x.state]] += value
            else:
                matrix[row[x.state], row[x.cause]] += value
        if self.total is not None:  # the first equation follows from the others
            matrix[0], births[0] = 1, -self.total
        return dict(zip(self.states, np.linalg.solve(matrix, -births).tolist(), strict=True))

    def disease_free(self) -> dict[str, float]:
        """The equilibrium without infection."""
        return self.at_rest(np.zeros(len(self.forces))) | dict.fromkeys(self.infected, 0.0)

    def r0(self, free: dict[str, float]) -> float:
        """The spectral radius of F V^-1 at a state without infection."""
        row = {name: k for k, name in enumerate(self.infected)}
        F, V = np.zeros((2, len(row), len(row)))
        for x in (x for x in self.links if x.state in row and x.cause):
            if x.force is None:
                V[row[x.state], row[str(x.cause)]] -= x.sign * x.rate.value
                continue
            force = self.forces[x.force]
            for name, weight in force.weights.items():
                slope = x.rate.value * free[str(x.cause)] * weight.value / force.divisor(free)
                (F if x.is_new else V)[row[x.state], row[name]] += slope
        return float(np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())

    def endemic(self) -> list[dict[str, float]]:
        """The equilibria with infection."""

        def reproduced(forces: Array) -> Array:
            state = self.at_rest(forces)
            return np.array([force.value(state) for force in self.forces])

        if len(self.forces) == 1:  # there may be two, so the whole range is scanned

            def excess(force: float) -> float:
                return float(reproduced(np.array([force]))[0] / force - 1)

            signs = np.sign([excess(force) for force in _FORCES_TRIED])
            brackets = [_FORCES_TRIED[k : k + 2] for k in np.flatnonzero(np.diff(signs))]
            roots = [brentq(excess, *ends, xtol=1e-300) for ends in brackets]
            return [self.at_rest(np.array([root])) for root in roots]

        # The models with several forces are monotone and concave, so they have at most one.
        if self.r0(self.disease_free()) < 1 + NEAR_THRESHOLD:
            return []
        forces = np.ones(len(self.forces))
        for _ in range(_MOST_ITERATIONS):
            forces, before = reproduced(forces), forces
            if np.allclose(forces, before, rtol=1e-12, atol=0):
                return [self.at_rest(forces)]
        raise NoReference("The forces of infection did not settle.")
