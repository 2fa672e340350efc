"""The result of a solve."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hbvlab.arrays import Array
from hbvlab.errors import ModelError, quoted, unknown_name
from hbvlab.operators import Operator
from hbvlab.solvers.dense_output import Piecewise

if TYPE_CHECKING:
    import pandas as pd


class UnknownState(ModelError, KeyError):
    """A ``KeyError`` too, as a failed look-up by name is everywhere else."""

    __str__ = ModelError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A solution: call it at any time in its span, or index it by a state's or definition's name.

    Attributes
    ----------
    t : ndarray, shape (times,)
        ``t_eval`` if that was given; else a fixed-step method's grid, or enough times for a
        smooth plot.
    y : ndarray, shape (states, times)
        The states at those times. Where the solution jumps, this is the value just after.
    t_span : (float, float)
        The start and the end.
    operator : Operator
    method : str
    stats : dict
        The work done: ``steps``, ``rejected`` steps, ``evaluations`` of f (one per node, those
        for Jacobians and searches apart) and ``factorizations``.
    model : Model or None
        The model, if the solution came from ``model.solve``. It lends the states their names.

    Examples
    --------
    >>> import hbvlab as hb
    >>> sol = hb.Model({"I": "-I"}, initial={"I": 1}).solve(2, t_eval=[0, 1, 2])
    >>> sol["I"].round(4).tolist()
    [1.0, 0.3679, 0.1353]
    >>> sol(0.5).round(4).tolist()
    [0.6065]
    >>> sol.to_frame().shape
    (3, 1)
    """

    t: Array
    y: Array
    t_span: tuple[float, float]
    operator: Operator
    method: str
    stats: dict[str, int]
    model: Any
    _dense: Piecewise = field(repr=False)

    @property
    def states(self) -> tuple[str, ...]:
        """The states' names: the model's, or ``y0``, ``y1``, ..."""
        return self.model.states if self.model else tuple(f"y{i}" for i in range(len(self.y)))

    def __call__(self, t: ArrayLike) -> Array:
        """The states at ``t``, shaped (states,) for one time and (states, times) for several."""
        times = times_within(t, self.t_span, "t")
        return self._dense(times.ravel()).reshape(len(self.y), *times.shape)

    @property
    def names(self) -> tuple[str, ...]:
        """All that it can be indexed by: the states, then the model's definitions."""
        return (*self.states, *(self.model.definitions if self.model else ()))

    def __getitem__(self, state: str) -> Array:
        if state in self.states:
            return np.asarray(self.y[self.states.index(state)])
        if state not in self.names:
            raise UnknownState(unknown_name(state, self.names, "state"))
        return self._definition(state, self.t)

    def _definition(self, name: str, t: Array) -> Array:
        """One of the model's definitions, at any times in the span."""
        p = self._parameters(name, t)
        return np.asarray(self.model._along(name, t, self, p, self.t_span[0]))

    def _parameters(self, name: str, t: Array) -> Array:
        """The parameters' values, for the definition ``name`` at the times ``t``."""
        return np.asarray(self.model.parameter_values)

    def __contains__(self, state: object) -> bool:
        return state in self.names

    def to_frame(self) -> "pd.DataFrame":
        """A table with a column per state, indexed by ``t``."""
        import pandas as pd

        return pd.DataFrame(self.y.T, index=pd.Index(self.t, name="t"), columns=list(self.states))

    def plot(self, states: Any = None, ax: Any = None, **options: Any) -> Any:
        """Draw the states against time: see `hbvlab.display.plot_solution`."""
        from hbvlab.solvers.plots import plot_solution

        return plot_solution(self, states=states, ax=ax, **options)

    def __repr__(self) -> str:
        start, end = self.t_span
        final = ", ".join(f"{s} = {y:.4g}" for s, y in zip(self.states, self(end), strict=True))
        return f"Solution under {self.operator} on [{start:g}, {end:g}], ending at {final}"


def times_within(t: ArrayLike, span: tuple[float, float], name: str) -> Array:
    """Check that times lie in the span, give or take round-off."""
    try:
        times = np.array(t, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be numbers, not {quoted(t)}.") from None
    start, end = span
    slack = 1e-12 * (end - start) + 4 * np.spacing(max(abs(start), abs(end)))
    outside = ~((times >= start - slack) & (times <= end + slack))
    if outside.any():
        raise ModelError(
            f"{name} holds {times[outside][0]:g}, outside the span [{start:g}, {end:g}]. "
            "Solve over a span that covers it."
        )
    return np.asarray(np.clip(times, start, end))
