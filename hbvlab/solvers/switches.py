"""Where symbolic equations switch, found from the expressions that throw the switches.

A pulse can be far shorter than a step, but the expressions inside its condition change slowly:
the window ``abs(t - 1000) < 0.5`` lies around the root of ``t - 1000``. So each expression inside
a switch is watched for its own roots, and a search closes in on all of them.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy

from hbvlab.arrays import Array
from hbvlab.equations.parsing import TIME
from hbvlab.equations.system import Compiled, System
from hbvlab.errors import ModelError
from hbvlab.solvers.problem import Path, Probes, even_probes
from hbvlab.solvers.times import FINEST_SHARE, shorter_decimal

MAX_SWITCHES = 5_000
_PROBES = 200  # in the span, for a smooth dependence on time
_PARTS = np.arange(1, 16) / 16  # where a search cuts an interval
#: The intervals from which a search starts: in the whole span, and in one step.
_SPAN_INTERVALS, _STEP_INTERVALS = 1024, 64
#: The most intervals that a search cuts at once for one marker: in the span, and in one step.
_SPAN_CUTS, _STEP_CUTS = 4 * MAX_SWITCHES, 200
#: A jump has been found once it lies within this share of the time: a few dozen floats.
_FOUND = 1e-14


@dataclass(frozen=True)
class _Marker:
    """A whole number, ``position``, that changes only where ``margin`` is zero or jumps."""

    position: sympy.Expr
    margin: sympy.Expr
    is_jump: bool = False  # whether f itself may jump there


@dataclass(frozen=True)
class _Markers:
    """Several markers, compiled: the rows of ``values`` are all positions, then all margins."""

    values: Compiled
    is_jump: Array


def find_switches(
    system: System, p: Array, start: float, end: float
) -> tuple[tuple[float, ...], Probes | None]:
    """The times at which f jumps whatever the state, and where else a step must look at f."""
    timed, of_state = _compiled_markers(system)
    if system.is_autonomous and of_state is None:
        return (), None
    jumps, landmarks = _in_time(timed, p, len(system.states), start, end)
    even = None if system.is_autonomous else even_probes(start, end, _PROBES)

    def probes(low: float, high: float, path: Path) -> Array:
        found = [landmarks[landmarks.searchsorted(low, "right") : landmarks.searchsorted(high)]]
        if even:
            found.append(even(low, high, path))
        if of_state:
            grid = np.linspace(low, high, _STEP_INTERVALS + 1)
            t, changed = _search(lambda t: of_state.values(t, path(t), p), grid, _STEP_CUTS)
            found.append(_around(t, changed))
        return np.concatenate(found)

    return jumps, probes


def _in_time(
    markers: _Markers | None, p: Array, n: int, start: float, end: float
) -> tuple[tuple[float, ...], Array]:
    """The jumps among markers that depend on time alone, and times around all their changes."""
    if markers is None:
        return (), np.zeros(0)
    t, changed = _search(
        lambda t: markers.values(t, np.broadcast_to(0.0, (n, len(t))), p),
        np.linspace(start, end, _SPAN_INTERVALS + 1),
        _SPAN_CUTS,
    )
    jumps = np.flatnonzero(changed[markers.is_jump].any(axis=0))
    is_unfinished = (t[jumps + 1] - t[jumps] > _FOUND * max(abs(start), abs(end))).any()
    if len(jumps) > MAX_SWITCHES or is_unfinished:
        raise ModelError(
            f"The equations switch more than {MAX_SWITCHES:,} times in the span. "
            "Shorten the span, or use a smooth term."
        )
    times = map(shorter_decimal, t[jumps].tolist(), t[jumps + 1].tolist())
    return tuple(times), _around(t, changed[~markers.is_jump])


def _search(values: Callable[[Array], Array], t: Array, most: int) -> tuple[Array, Array]:
    """Refine ``t`` until each change of a position lies between neighbouring floats.

    Returns the times, and for each marker and interval whether it changes. The search gives up
    on a marker that needs more than ``most`` intervals cut, as one made of round-off does.
    """
    finest = FINEST_SHARE * (t[-1] - t[0])
    sampled = np.nan_to_num(values(t))
    followed = np.ones(len(sampled) // 2, dtype=bool)
    while True:
        positions, margins = np.split(sampled, 2)
        changed = positions[:, 1:] != positions[:, :-1]
        width = np.diff(t)
        divisible = (np.nextafter(t[:-1], t[1:]) < t[1:]) & (width > finest)
        wanted = divisible & (changed | _may_touch_zero(margins, width))
        followed &= wanted.sum(axis=1) <= most
        cut = np.flatnonzero(wanted[followed].any(axis=0))
        if not len(cut):
            return t, changed
        new = (t[cut, None] + width[cut, None] * _PARTS).ravel()
        t, first = np.unique(np.concatenate([t, new]), return_index=True)
        sampled = np.hstack([sampled, np.nan_to_num(values(new))])[:, first]


def _may_touch_zero(margins: Array, width: Array) -> Array:
    """Whether a margin bends enough to reach zero and come back within each interval."""
    bend = np.abs(np.diff(np.diff(margins) / width)) / (width[1:] + width[:-1])
    # The smaller of the estimates from either side, since one of them may straddle a jump.
    bend = np.hstack([bend[:, :1], np.minimum(bend[:, 1:], bend[:, :-1]), bend[:, -1:]])
    distance = np.abs(margins)
    return np.asarray(np.minimum(distance[:, 1:], distance[:, :-1]) < bend * width**2)


def _around(t: Array, changed: Array) -> Array:
    """The times on both sides of each change, and halfway from one change to the next."""
    k = np.flatnonzero(changed.any(axis=0))
    return np.sort(np.concatenate([t[k], t[k + 1], (t[k[1:]] + t[k[:-1]]) / 2]))


@lru_cache(maxsize=128)
def markers(system: System) -> tuple[_Marker, ...]:
    """All that must be watched in a system. Most systems have none."""
    moving = {TIME, *map(sympy.Symbol, system.states)}
    kinds = (sympy.Function, sympy.Rel, sympy.Min, sympy.Max, sympy.Pow)
    parts = sympy.Tuple(*system.expressions).atoms(*kinds)
    found = {marker for part in parts for marker in _markers_of(part, moving)}
    return tuple(marker for marker in found if marker.margin.free_symbols & moving)


@lru_cache(maxsize=128)
def _compiled_markers(system: System) -> tuple[_Markers | None, _Markers | None]:
    """The markers that depend on time alone, and if any depends on a state, all of them."""

    def compiled(chosen: list[_Marker]) -> _Markers:
        rows = [*(x.position for x in chosen), *(x.margin for x in chosen)]
        return _Markers(system.compile(rows), np.array([x.is_jump for x in chosen]))

    states, every = set(map(sympy.Symbol, system.states)), list(markers(system))
    timed = [x for x in every if not x.margin.free_symbols & states]
    return compiled(timed) if timed else None, compiled(every) if timed != every else None


def _markers_of(part: sympy.Basic, moving: set[sympy.Symbol]) -> Iterator[_Marker]:
    """The markers of one function call, comparison or power, and of the expressions in it."""
    if isinstance(part, sympy.Rel):
        yield _Marker(sympy.Piecewise((1, part), (0, True)), part.lhs - part.rhs, is_jump=True)
    elif isinstance(part, sympy.Heaviside):
        yield _Marker(part, part.args[0], is_jump=True)
    elif isinstance(part, sympy.floor | sympy.ceiling | sympy.Mod):
        x = part.args[0] / part.args[1] if isinstance(part, sympy.Mod) else part.args[0]
        position = sympy.floor(x) if isinstance(part, sympy.Mod) else part
        yield _Marker(position, _whole_numbers(x).margin, is_jump=True)
    elif isinstance(part, sympy.Abs):
        yield _sign(part.args[0])
    elif isinstance(part, sympy.Min | sympy.Max):
        yield from (_sign(x - y) for x, y in itertools.combinations(part.args, 2))
    elif isinstance(part, sympy.Piecewise | sympy.log | sympy.sin | sympy.cos):
        return
    elif part.is_Pow and part.base.free_symbols & moving - {TIME}:
        return  # nearly always a total, as in S*I/N, and watching that would slow every step
    # What is left, exp and tanh among it, is smooth but may be as sharp as a switch.
    for inner in part.atoms(sympy.Add):
        yield _sign(inner)
    for wave in part.atoms(sympy.sin, sympy.cos, sympy.tan):
        yield _whole_numbers(2 * wave.args[0] / sympy.pi)


def _sign(x: sympy.Expr) -> _Marker:
    return _Marker(sympy.Heaviside(x, 1, evaluate=False), x)


def _whole_numbers(x: sympy.Expr) -> _Marker:
    return _Marker(sympy.floor(x, evaluate=False), sympy.sin(sympy.pi * x, evaluate=False))
