"""The part of a solution that is already known, from which delayed states are read.

This is the method of steps. In a step no longer than the lags, every delayed state lies in steps
that are finished, so the equation is an ordinary one with a known input.

**Breakpoints propagate.** A jump in f at one time makes y rough there, and so f rough again one lag
later, though by one integral less. A segment ends at each such sum of lags, until what is left is
smooth enough for the error test.

**A step may overlap a lag** that is short beside the model's rates, or the lag alone would set the
cost. It then reads from its own polynomial as well, and Newton's method has that to solve too.
"""

import bisect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType

import numpy as np

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.radau import RadauNodes
from hbvlab.solvers.clock import Clock
from hbvlab.solvers.dense_output import Segment, legendre_basis

#: A propagated breakpoint as smooth as t^7 is left to the error test,
_SMOOTH = 7
#: and with several lags, so are those after this many from one jump.
_MOST_BREAKPOINTS = 150
#: A step overlaps a lag only if it is this many times longer, since it costs more than others.
_WORTH_OVERLAPPING = 2.5
#: Sums of lags that differ by less than this share differ by round-off only.
_SAME_TIME = 1e-13
#: A past step marks a pulse if it is under these shares of the present step, and of its own
#: distance from its origin. The short steps that open a segment come back as a segment anyway.
_BESIDE_STEP, _BESIDE_DISTANCE = 1 / 8, 1 / 4


@dataclass
class Steps:
    """The steps of a segment, which may still grow. The fields are those of `Segment`."""

    origin: float
    edges: list[float] = field(default_factory=lambda: [0.0])
    lefts: list[Array] = field(default_factory=list)
    coefficients: list[Array] = field(default_factory=list)

    def holding(self, low: float, high: float) -> tuple[int, int]:
        """The range of the steps between two readings of the clock."""
        last = len(self.lefts)
        first = min(max(bisect.bisect_right(self.edges, low) - 1, 0), last - 1)
        return first, min(max(bisect.bisect_left(self.edges, high), first + 1), last)

    def at(self, elapsed: Array, beta: Array) -> Array:
        """The states at these readings, at a cost that does not grow with the number of steps."""
        i, j = self.holding(elapsed.min(), elapsed.max())
        parts = map(np.array, (self.edges[i : j + 1], self.lefts[i:j], self.coefficients[i:j]))
        segment = Segment(0.0, math.inf, Clock(), np.ones_like(beta) if i else beta, *parts)
        return segment(np.maximum(elapsed, self.edges[i]))


@dataclass
class Overlap:
    """A step that is longer than a lag, while it is tried: y = left + u q(u)."""

    done: float
    h: float
    left: Array
    rule: RadauNodes
    quotients: Array  # q at the nodes, as Newton's method last had it
    weights: dict[bytes, list[Array]] = field(default_factory=dict)


class NoPast:
    """What the stepping loop tells the past, in order. Without a delay it is all ignored."""

    #: For each lag, which of the delayed states have it.
    lags: Mapping[float, Array] = MappingProxyType({})
    #: Set while a step that is longer than a lag is tried.
    overlap: Overlap | None = None

    def begin(self, start: float, clock: Clock, beta: Array, stops: list[float]) -> None:
        """A solve begins. Breakpoints may be added to ``stops``, now and later."""

    def open_segment(self, steps: Steps, earliest: float) -> None:
        """A segment begins, in which the time ``earliest`` stands for the origin."""

    def propagate_breakpoint(self, has_jumped: bool) -> None:
        """Its origin is a breakpoint, at which y itself may have jumped."""

    def limit_step(self, h: float) -> float:
        """The step to take in place of one of ``h``."""
        return h

    def before_step(self, t: Array, h: float, left: Array, rule: RadauNodes) -> None:
        """A step of ``h`` is to be tried from the state ``left``, with its nodes at ``t``."""

    def after_step(self) -> None:
        """That step is over, and has been kept or dropped."""


class Past(NoPast):
    """Gives the states numbered ``rows``, each its lag earlier, while a solve goes on."""

    def __init__(
        self, lags: Array, rows: Array, history: Callable[[Array], Array], jumps: tuple[float, ...]
    ) -> None:
        self.rows, self.history, self.jumps = rows, history, jumps
        self.lags = {float(lag): np.flatnonzero(lags == lag) for lag in np.unique(lags)}
        self.shortest, self.longest = min(self.lags), max(self.lags)

    def begin(self, start: float, clock: Clock, beta: Array, stops: list[float]) -> None:
        """Start a solve, and propagate the jumps of the history."""
        self.start, self.clock, self.beta, self.stops = start, clock, beta, stops
        self.segments: list[Steps] = []
        self.origins: list[float] = []

        # Each generation is smoother by t^beta. With k lags, g of them make (g + k choose k) sums.
        generations, k = math.ceil(_SMOOTH / beta.min()), len(self.lags)
        while generations > 1 and math.comb(generations + k, k) > _MOST_BREAKPOINTS:
            generations -= 1
        self.generations = generations
        #: For each stop, how many more generations it is to have.
        self.generations_left = dict.fromkeys([start, *stops], generations)
        for jump in self.jumps:
            self._propagate(jump, start, generations)

    def open_segment(self, steps: Steps, earliest: float) -> None:
        """Take note of the segment, and read the delayed states at its origin."""
        self.segments.append(steps)
        self.origins.append(steps.origin)
        self.stop, self.nodes = self.stops[0], np.array([earliest]).tobytes()
        self.at_nodes = self._read(np.zeros(1))

    def propagate_breakpoint(self, has_jumped: bool) -> None:
        """Add a stop one of each lag after the present segment's origin."""
        origin = self.origins[-1]
        left = self.generations_left.get(origin, self.generations)
        # Under Caputo-Fabrizio and Atangana-Baleanu a jump in y comes back as a jump.
        self._propagate(origin, origin, self.generations if has_jumped else left)

    def _propagate(self, time: float, now: float, generations: int) -> None:
        if not generations:
            return
        stops, left = self.stops, self.generations_left
        for lag in self.lags:
            again = time + lag
            blur = self._blur(again)
            if not now + blur < again < stops[-1] - blur:
                continue
            k = bisect.bisect_left(stops, again - blur)
            if stops[k] > again + blur:
                stops.insert(k, again)
            left[stops[k]] = max(left.get(stops[k], 0), generations - 1)

    def _blur(self, t: float) -> float:
        """The round-off in a sum of lags near the time ``t``."""
        return _SAME_TIME * max(abs(t), abs(self.start), self.longest)

    def limit_step(self, h: float) -> float:
        """No longer than the lags, unless overlapping them gains much."""
        origin, done = self.origins[-1], self.segments[-1].edges[-1]
        now = self.clock.time(origin, done)
        lag = float(self.clock.elapsed(origin, now + self.shortest) - done)
        return h if done > 0 and h > _WORTH_OVERLAPPING * lag else min(h, lag)

    def before_step(self, t: Array, h: float, left: Array, rule: RadauNodes) -> None:
        """Read the delayed states at the nodes once, for all of Newton's iterations."""
        origin, done = self.origins[-1], self.segments[-1].edges[-1]
        self.stop, self.nodes = self.stops[0], t.tobytes()
        # Just after a breakpoint, t has too few digits to follow the t^beta that comes back.
        since = done + h * rule.nodes if self.clock.power == 1 else t - origin
        self.at_nodes = self._read(since)
        known = self.clock.time(origin, done) - origin + self.shortest + self._blur(self.stop)
        if done > 0 and since[-1] > known:
            self.overlap = Overlap(done, h, left, rule, np.zeros((len(left), len(t))))

    def after_step(self) -> None:
        """Drop what was read for the step."""
        self.overlap, self.nodes = None, b""

    def __call__(self, t: Array, y: Array) -> Array:
        """The delayed states, a row each, for times in the present segment and the states there."""
        is_nodes = t.tobytes() == self.nodes
        values = self.at_nodes if is_nodes else self._read(t - self.origins[-1])
        if not (step := self.overlap):
            return values
        if is_nodes:
            step.quotients = (y - step.left[:, None]) / step.rule.nodes
        if (key := t.tobytes()) not in step.weights:
            basis = partial(legendre_basis, m=len(step.rule.nodes))
            shares = (self._share(t, lag) for lag in self.lags)
            step.weights[key] = [step.rule.to_legendre @ basis(u).T * u for u in shares]
        values = values.copy()  # past the known steps it stands at ``left``
        for which, weights in zip(self.lags.values(), step.weights[key], strict=True):
            values[which] += step.quotients[self.rows[which]] @ weights
        return values

    def coupling(self, t: Array) -> Array:
        """Roughly how far each delayed state moves with the present one, in an overlapping step."""
        shares, now = np.zeros((len(self.rows), len(t))), self._share(t, 0.0)
        for lag, which in self.lags.items():
            shares[which] = self._share(t, lag) / np.maximum(now, 1e-300)
        return shares

    def _share(self, t: Array, lag: float) -> Array:
        """How much of an overlapping step has passed ``lag`` before the times ``t``."""
        assert self.overlap
        origin = self.origins[-1]
        elapsed = self.clock.elapsed(origin, np.maximum(t - lag, origin))
        return np.asarray(((elapsed - self.overlap.done) / self.overlap.h).clip(0, 1))

    def _read(self, since: Array) -> Array:
        values = np.empty((len(self.rows), len(since)))
        for lag, which in self.lags.items():
            values[which] = self._states(lag, since)[self.rows[which]]
        return values

    def _states(self, lag: float, since: Array) -> Array:
        """All the states, ``lag`` before the times that are ``since`` the origin."""
        base, top, blur = self.origins[-1] - lag, self.stop - lag, self._blur(self.stop)
        # Round-off must not carry a time across the jump at which its segment begins or ends.
        first = bisect.bisect_right(self.origins, base + blur) - 1
        last = bisect.bisect_left(self.origins, top - blur) - 1 if top - base > 2 * blur else first
        if first >= 0 and base < self.origins[first] + blur:
            base = self.origins[first]
        last = min(last, len(self.origins) - 1 - (not self.segments[-1].lefts))
        places = np.array([bisect.bisect_right(self.origins, s) - 1 for s in base + since])
        places = places.clip(min(first, last), last)
        y = np.empty((len(self.beta), len(since)))
        for place in set(places.tolist()):
            inside = places == place
            if place < 0:
                y[:, inside] = self.history((base + since[inside]).clip(base + blur, top - blur))
                continue
            origin = self.origins[place]
            offset = np.maximum(base - origin + since[inside], 0)
            if self.clock.power != 1:
                offset = self.clock.elapsed(origin, origin + offset)
            y[:, inside] = self.segments[place].at(offset, self.beta)
        return y

    def probes(self, low: float, high: float) -> Array:
        """Probes between these times: where the past took short steps, a pulse may come back."""
        found = [np.zeros(0)]
        for lag in self.lags:
            first = max(bisect.bisect_right(self.origins, low - lag) - 1, 0)
            for steps in self.segments[first : bisect.bisect_left(self.origins, high - lag)]:
                ends = (max(t - lag, steps.origin) for t in (low, high))
                if steps.lefts:
                    i, j = steps.holding(*(self.clock.elapsed(steps.origin, t) for t in ends))
                    edges = self.clock.time(steps.origin, np.array(steps.edges[i : j + 1]))
                    width = np.diff(edges)
                    is_short = width < _BESIDE_STEP * (high - low)
                    is_short &= width < _BESIDE_DISTANCE * (edges[:-1] - steps.origin)
                    found.append((edges[:-1] + width / 2)[is_short] + lag)
        return np.concatenate(found)
