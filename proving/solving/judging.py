"""A problem with its reference solution, and what it means for an answer to be right."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import hbvlab as hb
from proving.solving.logarithms import Reference, Schedule
from proving.solving.memory import extrapolated_trapezoid
from proving.solving.reading import Derivative, functions
from proving.solving.specimens import Random, Specimen, between
from proving.trials import NoReference, RightlyRefused, Wrong

#: Right means within this share of each state's largest value, at the default tolerances.
RIGHT = 1e-5
#: A reference vouches for itself if a less accurate run of it is within this share.
SETTLED = 2e-6
#: A trough below this may be refused as too deep for floating point.
TOO_DEEP = math.log(1e-272)
OPERATORS = ("Caputo", "CaputoFabrizio", "AtanganaBaleanu", "Conformable")
_TIMES = 2000


@dataclass(frozen=True)
class Truth:
    """The states ``y`` at the times ``t``, and the logarithm of the deepest trough.

    Unless they are exact, ``rougher`` gives them by a less accurate run of the same reference.
    """

    t: np.ndarray
    y: np.ndarray
    deepest: float = 0.0
    rougher: Callable[[], np.ndarray] | None = None

    def distance(self, y: np.ndarray) -> np.ndarray:
        """For each state, the largest error of ``y`` as a share of the state's largest value."""
        size = np.abs(self.y).max(axis=1)
        return np.asarray(np.abs(y - self.y).max(axis=1) / np.where(size > 0, size, 1))

    def judge(self, y: np.ndarray, names: Iterable[str]) -> None:
        """Raise `Wrong` unless ``y`` is right."""
        for row, (name, error) in enumerate(zip(names, self.distance(y), strict=True)):
            if not error <= RIGHT:
                self.vouch()
                k = np.abs(y[row] - self.y[row]).argmax()
                raise Wrong(
                    f"{name}({self.t[k]:.9g}) is {y[row, k]:.9g} and should be "
                    f"{self.y[row, k]:.9g}: off by {error:.2g} of its largest value."
                )

    def vouch(self) -> None:
        """Raise `NoReference` if the reference has not settled. That matters where it disagrees."""
        if self.rougher and not (change := self.distance(self.rougher()).max()) <= SETTLED:
            raise NoReference(f"Two runs of the reference differ by {change:.2g}.")

    @contextmanager
    def excusing_depth(self) -> Iterator[None]:
        """Accept an error that calls the trough too deep, if it is."""
        try:
            yield
        except hb.SolverError as error:
            if self.deepest < TOO_DEEP and "floating point" in str(error):
                raise RightlyRefused(str(error)) from None
            raise


def has_power_law(derivative: Derivative) -> bool:
    """Whether the operator remembers the past with a power-law kernel."""
    return derivative.name in ("Caputo", "AtanganaBaleanu") and derivative.order != 1


def truth(specimen: Specimen, derivative: Derivative, schedule: Schedule | None = None) -> Truth:
    """The reference solution."""
    if has_power_law(derivative):
        t, y, rougher = extrapolated_trapezoid(specimen, derivative)
        return Truth(t, y, rougher=lambda: rougher)
    t = specimen.end * (np.arange(_TIMES) + 0.5**0.5) / _TIMES  # never at a switch
    at_tolerance = partial(Reference, specimen, derivative, schedule=schedule)
    reference = at_tolerance(1e-13)
    return Truth(t, reference(t), reference.deepest, lambda: at_tolerance(1e-11)(t))


def under(
    name: str, kind: Callable[[Random], Specimen], random: Random
) -> tuple[Specimen, Derivative]:
    """A specimen of this kind under the named operator, at an order and a span that suit both."""
    specimen, order = kind(random), round(random.uniform(0.6, 0.999), 3)
    y0 = [float(specimen.initial[x]) for x in specimen.equations]
    compiled, p = functions(specimen), list(specimen.parameters.values())
    delayed = [y0[row] for row in compiled.rows]
    jacobian = np.reshape(compiled.by_state(0.0, 0.0, y0, delayed, p), (len(y0), -1))
    eigenvalues = np.linalg.eigvals(jacobian)
    if name in ("CaputoFabrizio", "AtanganaBaleanu"):
        # There is a solution only while (1 - order) times each rate of growth is below 1.
        fastest = np.abs(eigenvalues).max() * between(random, 5, 50)
        order = max(order, round(1 - 1 / fastest, 5))
    if has_power_law(Derivative(name, order)):
        # Such a memory damps all waves but the first few, and the reference must resolve those.
        growth = max(eigenvalues.real.max(), 1 / specimen.end) ** (1 / order)
        specimen = replace(specimen, end=min(specimen.end, between(random, 15, 40) / growth))
        if random.random() < 0.3:
            orders = random.choice([order, (order + 1) / 2, 1.0], len(y0))
            return specimen, Derivative(name, tuple(orders.tolist()))
    return specimen, Derivative(name, order)
