"""The reference where there is no power-law memory: SciPy's LSODA on the states' logarithms.

In ln y a trough is a shallow valley, so no tolerance has to guess how small a state can matter.
Three operators come down to an ordinary equation:

- at order 1, y' = f;
- the conformable derivative is the same on the clock s = t^order/order;
- Caputo-Fabrizio's y = y0 + a f + b (integral of f), differentiated, is
  (1 - a J) y' = b f + a df/dt, where J is the Jacobian. Where f jumps, y - a f does not.

The span is cut into legs at each switch and at each multiple of a lag, so that a delayed state can
be read from the legs before. That is the method of steps.
"""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from proving.solving.reading import Derivative, functions
from proving.solving.specimens import Specimen
from proving.trials import NoReference

#: An empty state has no logarithm. So a short leg, this share of the whole, lets it fill first.
_FILLING = 1e-3
#: A state that never stops falling is held here, near the end of long double's range.
_LOWEST_LOG = -11_000.0
#: The tolerance of an empty state. One that may change sign gets it times the largest state.
_ATOL = 1e-60
#: The fewest steps in a leg with a delay. Longer ones could miss a short wave that comes back.
_STEPS_IN_A_LAG = 60
#: The times at which a leg is searched for its troughs.
_SAMPLES_OF_A_LEG = 200


@dataclass(frozen=True)
class Schedule:
    """A parameter that varies in time, in straight lines between knots."""

    name: str
    knots: np.ndarray
    values: np.ndarray


class Reference:
    """One solution. Call it with times to get the states, a row each."""

    def __init__(
        self,
        specimen: Specimen,
        derivative: Derivative,
        tolerance: float,
        schedule: Schedule | None = None,
    ) -> None:
        self.specimen, self.functions, self.schedule = specimen, functions(specimen), schedule
        self.tolerance, self.p = tolerance, list(specimen.parameters.values())
        y = np.array([specimen.initial[x] for x in specimen.equations], dtype=np.longdouble)
        self.history = [specimen.history.get(x, specimen.initial[x]) for x in specimen.equations]
        self.signed = np.isin(list(specimen.equations), specimen.signed)
        self.a, self.b, _ = derivative.integral_form(len(y))
        self.power = float(np.min(derivative.order)) if derivative.name == "Conformable" else 1.0
        self.lags = self.functions.lags(self.p)
        self.starts: list[float] = []
        self.legs: list[Callable[[Any], np.ndarray]] = []
        #: The logarithm of the lowest value from which a state came back.
        self.deepest, self._lowest = 0.0, np.zeros(len(y))

        edges, continuous = self._edges(), y
        for begin, end in pairwise(edges):
            side = (begin + end) / 2
            y = self._after_jump(begin, side, continuous, y)
            if not y[~self.signed].all():
                filled = begin + _FILLING * min(end - begin, 1.0)
                y, begin = self._leg(begin, filled, side, y), filled
            y = self._leg(begin, end, side, y)
            continuous = y - self.a * np.array(self.functions.f(*self._arguments(end, side, y)))

    def __call__(self, t: np.ndarray) -> np.ndarray:
        which = np.searchsorted(self.starts, t, side="right") - 1
        y = np.empty((len(self.a), len(t)))
        for leg in np.unique(which):
            y[:, which == leg] = self.legs[leg](t[which == leg])
        return y

    def _edges(self) -> list[float]:
        """Where the legs meet."""
        end = self.specimen.end
        times = {0.0, *self.functions.switches(self.p)}
        if self.schedule:
            times |= set(self.schedule.knots.tolist())
        for lag in set(self.lags):
            times |= {x + k * lag for x in times for k in range(1, int(end / lag) + 1)}
        return [*sorted(x for x in times if 0 <= x < end * (1 - 1e-12)), end]

    def _arguments(self, t: float, side: float, y: np.ndarray) -> tuple[Any, ...]:
        delayed = []
        for row, lag in zip(self.functions.rows, self.lags, strict=True):
            if side < lag:
                delayed.append(self.history[row])
            else:
                earlier = max(t - lag, 0.0)
                leg = self.legs[bisect.bisect_right(self.starts, earlier) - 1]
                delayed.append(leg(earlier)[row])
        p = self.p
        if self.schedule:
            now = np.interp(t, self.schedule.knots, self.schedule.values)
            p = list((self.specimen.parameters | {self.schedule.name: now}).values())
        return t, side, y, delayed, p

    def _solve_linear(self, arguments: tuple[Any, ...], right: np.ndarray) -> np.ndarray:
        """Solve (1 - a J) x = right, with each state in its own unit."""
        n, y = len(self.a), arguments[2]
        jacobian = np.array(self.functions.by_state(*arguments)).reshape(n, n)
        unit = np.where(y != 0, np.abs(y), 1.0)
        matrix = np.eye(n) - self.a[:, None] * jacobian * unit / unit[:, None]
        return np.asarray(
            unit * np.linalg.solve(matrix.astype(float), (right / unit).astype(float))
        )

    def _after_jump(self, t: float, side: float, continuous: np.ndarray, y: Any) -> np.ndarray:
        """The root of y = continuous + a f(y), by damped iteration from the state before."""
        for _ in range(5000 if self.a.any() else 0):
            f = np.array(self.functions.f(*self._arguments(t, side, y)))
            change = continuous + self.a * f - y
            y = y + change / 2
            if (np.abs(change) <= 1e-15 * np.abs(y)).all():
                return np.asarray(y)
        if self.a.any():
            raise NoReference("The first jump was not found.")
        return np.asarray(y)

    def _leg(self, begin: float, end: float, side: float, y: np.ndarray) -> np.ndarray:
        """Solve from ``begin`` to ``end``, and return the state there."""
        power, is_log, has_jacobian = self.power, (y > 0) & ~self.signed, self.a.any()

        # The clock starts afresh, since an empty state fills in steps too short to add to a time.
        origin = begin**power / power
        length = end**power / power - origin

        def states(x: np.ndarray) -> np.ndarray:
            values = np.exp(x.T.clip(_LOWEST_LOG, 700), dtype=np.longdouble)
            return np.where(is_log, values, x.T).T

        def rates(s: float, x: np.ndarray) -> np.ndarray:
            y = states(x)
            arguments = self._arguments((power * (origin + s)) ** (1 / power), side, y)
            slope = np.array(self.functions.f(*arguments))
            if has_jacobian:
                pushed = self.b * slope + self.a * np.array(self.functions.by_time(*arguments))
                slope = self._solve_linear(arguments, pushed)
            return np.asarray(slope / np.where(is_log, y, 1), dtype=float)

        x = np.where(is_log, np.log(np.where(is_log, y, 1)), y).astype(float)
        floor = np.where(self.signed, self.tolerance * 1e-3 * float(y.max()), _ATOL)
        solved = solve_ivp(
            rates,
            (0, length),
            x,
            "LSODA",
            dense_output=True,
            rtol=self.tolerance,
            atol=np.where(is_log, self.tolerance, floor),
            first_step=1e-9 * length,
            max_step=length / _STEPS_IN_A_LAG if self.lags else np.inf,
        )
        if not solved.success or not np.isfinite(solved.y).all():
            raise NoReference(f"LSODA failed: {solved.message}")
        sampled = solved.sol(np.linspace(0, length, _SAMPLES_OF_A_LEG))
        self._note_troughs(np.where(is_log[:, None], sampled, np.nan))
        self.starts.append(begin)
        self.legs.append(lambda t: states(solved.sol(t**power / power - origin)))
        return states(solved.y[:, -1])

    def _note_troughs(self, logs: np.ndarray) -> None:
        """Keep the depth of the deepest trough from which a state has risen a thousandfold."""
        lowest = np.fmin.accumulate(np.column_stack([self._lowest, logs]), axis=1)
        self._lowest, lowest = lowest[:, -1], lowest[:, 1:]
        self.deepest = lowest[logs > lowest + np.log(1e3)].min(initial=self.deepest)
