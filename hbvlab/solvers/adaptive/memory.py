r"""The past's share of the fractional integral, at a cost per step that does not grow.

The kernel is a mixture of decaying exponentials,

.. math:: \frac{t^{\beta-1}}{\Gamma(\beta)}
          = \frac{\sin\pi\beta}{\pi} \int_0^\infty e^{-st} s^{-\beta}\,ds,

and the trapezoid rule in log s, with three rates s per doubling, is exact to round-off.

Each exponential gives a *mode*, z(t) = the integral of exp(-s (t - x)) f(x) dx. Unlike the power,
an exponential lets the past be summed up in that one number, since over a step of length h

    z(t + h) = exp(-s h) z(t) + the same integral over the step alone.

The two terms are the mode's *decay* and its *gain*. Guglielmi and Hairer, *A fast and memoryless
numerical method for solving fractional differential equations*, hand such modes to an ODE code.
Here they are advanced exactly, because f is a polynomial on each step.

Steps are taken from the same *ladder* of powers 2^(k/3) as the rates. So the products s h repeat,
and one table of decays and gains serves every step and every order.
"""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import laguerre, legendre

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.members import Single, along_nodes
from hbvlab.solvers.adaptive.radau import RadauNodes
from hbvlab.solvers.problem import Problem

RUNGS = 3  #: rates, and step sizes, per doubling
SHORTEST = 2.0**-900  #: the shortest step, as a share of the span
_SLOWEST = 53 * RUNGS  # the slowest rate is 2^-53 per span; it stands in for all slower ones
_FORGOTTEN = 40.0  # exp(-40) is below round-off
_LOG_RATES = 100.0  # the range of log s, generously, over which modes of weight 1 - beta add up


class NoMemory:
    """Where beta = 1, the past is only the running value of y0 + b * (the integral of f)."""

    def __init__(self, problem: Problem) -> None:
        self.a = problem.a[:, None]
        self.value = problem.y0[:, None]

    def round_down(self, h: float) -> float:
        """Any step is as cheap as another."""
        return h

    def past(self, h: float) -> Array:
        """y0 + b I^beta f over the steps taken, at the nodes of a next step ``h``."""
        return self.value

    def advance(self, h: float, y: Array, f: Array) -> None:
        """Take in a step with the values ``y`` and ``f`` at its nodes."""
        self.value = y[:, -1:] - self.a * f[:, -1:]

    def size_of_terms(self, y: Array) -> Array:
        """How large the terms are that add up to ``y``, which sets its round-off."""
        return np.abs(y)

    def rescale(self, factors: Array) -> None:
        """Multiply each state's past by a factor."""
        self.value = self.value * factors


class Memory:
    """The modes of every state. It answers to the same calls as `NoMemory`."""

    def __init__(self, problem: Problem, rule: RadauNodes, members: Single) -> None:
        self.column = members.column
        self.rule, self.beta = rule, problem.distinct_beta[:, None]
        self.span = problem.duration
        self.factor = problem.b[:, None] * self.span**self.beta
        self.decays, self.gains = _ladder(rule)
        self.reach = _SLOWEST + _reach(rule)
        # The slowest mode never fades, so it can carry y0. Kept apart, the two would cancel in a
        # trough, and leave nothing of it but their round-off.
        self.modes = problem.y0[:, None]
        self.weights = self.modes[:, :0]
        #: The faster modes' share in the kernel, which vanishes at order 1.
        self.faster_share = np.minimum(1, _LOG_RATES * (1 - problem.beta))
        self.largest = np.abs(problem.y0)
        # The latest step is taken in only when needed, and its share is kept for faster modes.
        self.last_h, self.last_f = SHORTEST, 0 * self.modes.repeat(len(rule.nodes), axis=1)
        self.fading: Array | None = None

    def round_down(self, h: float) -> float:
        """The longest step on the ladder that is at most ``h``."""
        return float(self.span * _rung(_rung_below(h / self.span)))

    def past(self, h: float) -> Array:
        """y0 + b I^beta f over the steps taken, at the nodes of a next step ``h``."""
        h /= self.span
        # Only the modes that outlive the first node matter.
        count = self.reach - _rung_below(h)
        self._catch_up(count)
        row = _row(h)
        self.decay = (
            self.decays[row : row + count] if row else _decay(self.rule, _rates(0, count) * h)
        )
        # Near order 1 the slowest mode dwarfs the rest, which would each be rounded against it.
        faster = along_nodes(self.decay[1:].T, self.modes[:, 1:count])
        return np.asarray(self.modes[:, :1] + faster)

    def advance(self, h: float, y: Array, f: Array) -> None:
        """Take in the step for which `past` was last called."""
        self.last_h = h / self.span
        self.last_f, self.fading = self.last_h * f, self.decay[:, -1]

    def size_of_terms(self, y: Array) -> Array:
        """The faster modes hold the state's whole past, and are as large as that was."""
        size = np.abs(y)
        self.largest = np.maximum(self.largest, size)
        return np.maximum(size, self.faster_share * self.largest)

    def rescale(self, factors: Array) -> None:
        """Multiply each state's past by a factor."""
        self.modes = self.modes * factors
        self.last_f = self.last_f * factors

    def _catch_up(self, count: int) -> None:
        """Bring at least ``count`` modes up to the end of the last step."""
        held = self.modes.shape[1]
        if self.fading is not None:
            older = len(self.fading)
            modes = self._gained(0, max(count, older))
            modes[:, :older] += self.modes[:, :older] * self.column(self.fading)
            self.modes, self.fading = modes, None
        elif count > held:
            self.modes = np.hstack([self.modes, self._gained(held, count)])

    def _gained(self, first: int, stop: int) -> Array:
        """What the last step adds to these modes."""
        if stop > self.weights.shape[1]:
            self.weights = self.factor * mode_weights(self.beta, self.column(_rates(0, stop)))
        row = _row(self.last_h)
        if row and row + stop <= len(self.gains):
            gain = self.gains[row + first : row + stop]
        else:
            gain = _gain(self.rule, _rates(first, stop) * self.last_h)
        return np.asarray(self.weights[:, first:stop] * along_nodes(gain, self.last_f))


def mode_weights(beta: Array, rates: Array) -> Array:
    """Weights w with t^(beta - 1)/Gamma(beta) = sum of w exp(-s t) on (0, 1], a row per order."""
    spacing, rest = math.log(2) / RUNGS, 1 - beta
    weights = np.sin(np.pi * np.minimum(beta, rest)) / np.pi * spacing * rates**rest
    # The slower modes sum as a geometric series, which at beta = 1 is the whole kernel.
    ratio = -np.expm1(-spacing * np.maximum(rest, 1e-300))
    weights[:, :1] = np.where(rest > 0, weights[:, :1] / ratio, 1.0)
    return np.asarray(weights)


def _rates(first: int, stop: int) -> Array:
    return _all_rates()[first:stop]


@cache
def _all_rates() -> Array:
    return np.asarray(_rung(np.arange(-_SLOWEST, 1000 * RUNGS)))


@cache
def _reach(rule: RadauNodes) -> int:
    """How many rungs above s h = 1 a mode is still felt at the first node."""
    return math.ceil(RUNGS * math.log2(_FORGOTTEN / rule.nodes[0]))


_LOWEST_RUNG = round(RUNGS * math.log2(SHORTEST)) - 2 * RUNGS


@lru_cache(maxsize=1024)
def _row(h: float) -> int | None:
    """The row of the ladder's tables for the slowest mode, or None if ``h`` is off the ladder."""
    rung = round(RUNGS * math.log2(h))
    if rung <= _LOWEST_RUNG or abs(h / _rung(rung) - 1) > 1e-15:
        return None
    return rung - _LOWEST_RUNG


def _rung_below(h: float) -> int:
    """The index of the highest rung that is at most ``h``, give or take round-off."""
    return math.floor(RUNGS * math.log2(h) + 1e-9)


def _rung(index: Any) -> Any:
    """2^(index/3), with the octave split off so that it is right to the last bit."""
    return 2.0 ** (index // RUNGS) * 2.0 ** (index % RUNGS / RUNGS)


@cache
def _ladder(rule: RadauNodes) -> tuple[Array, Array]:
    """Decay and gain at every product s h on the ladder. Below 2^-60 they no longer change."""
    flat, spare = -60 * RUNGS, 10 * RUNGS
    z = _rung(np.arange(flat, _reach(rule) + spare))
    rows = ((flat - _LOWEST_RUNG + _SLOWEST, 0), (0, 0))
    return np.pad(_decay(rule, z), rows, "edge"), np.pad(_gain(rule, z), rows, "edge")


def _decay(rule: RadauNodes, z: Array) -> Array:
    # Capped, because arithmetic on the denormal numbers near underflow is slow.
    return np.exp(-np.minimum(np.outer(z, rule.nodes), 2 * _FORGOTTEN))


def _gain(rule: RadauNodes, z: Array) -> Array:
    """Weights on f's nodal values for the integral of exp(-z (1 - u)) f(u) over [0, 1]."""
    ages, weighted, x, w = _quadratures(rule)
    slow, fast = z[z < 2 * _FORGOTTEN], z[z >= 2 * _FORGOTTEN]
    # A fast mode sees only the end of the step, so its integral may run on to infinity.
    basis = legendre.legvander(1 - 2 * x / fast[:, None], len(rule.nodes) - 1)
    near_end = w @ basis @ rule.to_legendre.T / fast[:, None]
    return np.vstack([np.exp(-np.outer(slow, ages)) @ weighted, near_end])


@cache
def _quadratures(rule: RadauNodes) -> tuple[Array, Array, Array, Array]:
    m = len(rule.nodes)
    # Three Gauss panels, short where exp(-z age) is steep. One long rule loses two digits there.
    x, w = legendre.leggauss(20)
    edges = np.array([0, 0.08, 0.33, 1])[:, None]
    half = np.diff(edges, axis=0) / 2
    ages, weights = (edges[:-1] + half * (x + 1)).ravel(), (half * w).ravel()
    weighted = weights[:, None] * legendre.legvander(1 - 2 * ages, m - 1) @ rule.to_legendre.T
    return ages, weighted, *laguerre.laggauss(m // 2 + 1)
