"""A solution between its steps.

A solve keeps each step's polynomial, so the solution can be read at any time with no further work
and no loss of accuracy. A `Segment` holds the steps between two jumps, and `Piecewise` all of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from hbvlab.arrays import Array
from hbvlab.solvers.clock import Clock

#: The times for a plot: shares of the whole span, and further shares of each short step.
_EVEN, _IN_A_STEP = np.arange(200) / 200, np.arange(24) / 24
#: A step is short if it is under this share of the span: the even grid then gives it under 25.
_SHORT = 1 / 8
#: Steps within this share of a segment from its origin are too short to see.
_INVISIBLE = 1e-5
#: A search for a peak samples its bracket at 9 times and keeps a quarter, to a millionth in all.
_SAMPLES, _ROUNDS = 9, 10
_CHUNK = 20_000  # values evaluated at once, which bounds the memory used


class Peaks(NamedTuple):
    """When each state is largest, and its value then."""

    time: Array
    value: Array


@dataclass(frozen=True)
class Segment:
    """The steps from the start, or from a jump in f, to the next jump or the end.

    At the share u of a step, ``y = left + u^p q(u)`` with q a Legendre series. The power p is 1,
    except on the first step, where the solution sets off like t^beta.
    """

    origin: float
    end: float
    clock: Clock
    beta: Array
    edges: Array  # (steps + 1,), on the clock and from the origin
    left: Array  # (steps, states)
    coefficients: Array  # (steps, states, degree + 1)

    def __call__(self, t: Array) -> Array:
        step, u = self._locate(t)
        basis = legendre_basis(u, self.coefficients.shape[2])
        rise = (self.coefficients.take(step, 0) @ basis[:, :, None])[:, :, 0]
        factor = u[:, None].repeat(len(self.beta), axis=1)
        factor[step == 0] **= self.beta
        return np.asarray(self.left.take(step, 0) + factor * rise).T

    def pick(self, rows: Array, t: Array) -> Array:
        """Each of ``rows`` at its own time."""
        step, u = self._locate(t)
        rise = np.vecdot(
            self.coefficients[step, rows], legendre_basis(u, self.coefficients.shape[2])
        )
        return np.asarray(self.left[step, rows] + u ** np.where(step, 1, self.beta[rows]) * rise)

    def _locate(self, t: Array) -> tuple[Array, Array]:
        """The step that holds each time, and the share of it that has passed."""
        elapsed = self.clock.elapsed(self.origin, t)
        step = self.edges[1:-1].searchsorted(elapsed, side="right")
        before = self.edges[step]
        return step, np.minimum((elapsed - before) / (self.edges[step + 1] - before), 1.0)


def legendre_basis(u: Array, m: int) -> Array:
    """The first ``m`` Legendre polynomials at 2u - 1, with a row for each u."""
    # Chebyshev polynomials are cosines, so all degrees take one call and no recurrence.
    return np.asarray(np.cos(np.arccos(2 * u - 1)[:, None] * np.arange(m)) @ _in_chebyshev(m))


@cache
def _in_chebyshev(m: int) -> Array:
    """The first ``m`` Legendre polynomials as columns of Chebyshev coefficients."""
    x = chebyshev.chebpts1(m)
    return np.asarray(np.linalg.solve(chebyshev.chebvander(x, m - 1), legendre.legvander(x, m - 1)))


@dataclass(frozen=True)
class Piecewise:
    """All the segments of a solution. At a jump it takes the value just after."""

    segments: tuple[Segment, ...]

    def __call__(self, t: Array) -> Array:
        n = len(self.segments[0].beta)
        size = max(1, _CHUNK // n)
        if len(self.segments) == 1 and len(t) <= size:
            return self.segments[0](t)
        y = np.empty((n, len(t)))
        for segment, inside in self._by_segment(t):
            for first in range(0, len(inside), size):
                chunk = inside[first : first + size]
                y[:, chunk] = segment(t[chunk])
        return y

    def _by_segment(self, t: Array) -> Iterator[tuple[Segment, Array]]:
        which = np.searchsorted([s.origin for s in self.segments[1:]], t, side="right")
        for index in np.flatnonzero(np.bincount(which)):
            yield self.segments[index], np.flatnonzero(which == index)

    def rows(self, rows: Array) -> "Piecewise":
        """The solution of some states only."""
        return Piecewise(
            tuple(
                replace(
                    s, beta=s.beta[rows], left=s.left[:, rows], coefficients=s.coefficients[:, rows]
                )
                for s in self.segments
            )
        )

    def peaks(self) -> Peaks:
        """The time and the height of each state's largest value, between plotted times too."""
        before_jumps = [np.nextafter(s.origin, -np.inf) for s in self.segments[1:]]
        grid = np.union1d(self.plot_times(), before_jumps)
        values = self(grid)
        rows, k = np.arange(len(values)), values.argmax(axis=1)
        when, height = grid[k], values[rows, k]
        low, high = grid[np.maximum(k - 1, 0)], grid[np.minimum(k + 1, len(grid) - 1)]
        for _ in range(_ROUNDS):
            t = np.linspace(low, high, _SAMPLES)
            values = np.empty(t.size)
            for segment, inside in self._by_segment(t.ravel()):
                values[inside] = segment.pick(inside % len(rows), t.flat[inside])
            values = values.reshape(t.shape)
            k = values.argmax(axis=0)
            when = np.where(values[k, rows] > height, t[k, rows], when)
            height = np.maximum(values[k, rows], height)
            low, high = t[np.maximum(k - 1, 0), rows], t[np.minimum(k + 1, _SAMPLES - 1), rows]
        return Peaks(when, height)

    def plot_times(self) -> Array:
        """Enough times for a smooth plot: an even grid, made finer where the steps are short."""
        start, end = self.segments[0].origin, self.segments[-1].end
        times = [start + (end - start) * _EVEN, np.array([end])]
        for s in self.segments:
            edges = s.clock.time(s.origin, s.edges)
            widths = edges[1:] - edges[:-1]
            visible = edges[1:] > s.origin + _INVISIBLE * (s.end - s.origin)
            shown = (visible & (widths < _SHORT * (end - start))).nonzero()[0][:, None]
            times += [(edges[shown] + widths[shown] * _IN_A_STEP).ravel(), np.array([s.origin])]
        t = np.sort(np.minimum(np.concatenate(times), end))
        return np.concatenate([t[:1], t[1:][t[1:] > t[:-1]]])  # np.unique, but faster
