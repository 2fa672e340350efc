"""The result of `optimal_control`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hbvlab.analysis.control.problem import interpolate
from hbvlab.arrays import Array
from hbvlab.solvers import Solution
from hbvlab.solvers.solution import times_within


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Controls that vary in time, with their cost. Every cost comes from the default solver.

    Attributes
    ----------
    cost : float
    cost_of_nothing : float
        The cost with every control at 0, or at its bound nearest to 0.
    cost_of_constants : float
        The cost of the best controls that do not vary in time.
    constants : dict
        Those controls.
    solution : Solution
        The states under the plan.
    t : ndarray, shape (times,)
    u : ndarray, shape (controls, times)
        The controls, which are straight lines between these times.

    Examples
    --------
    >>> import hbvlab as hb
    >>> model = hb.Model({"x": "u - x"}, {"u": 0}, {"x": 1})
    >>> plan = hb.optimal_control(model, t_end=1, controls={"u": (-1, 1)}, cost="(x^2 + u^2)/2")
    >>> plan.controls([0, 0.5]).round(2).tolist()
    [[-0.39, -0.15]]
    >>> plan.cost < plan.cost_of_constants < plan.cost_of_nothing
    True
    """

    cost: float
    cost_of_nothing: float
    cost_of_constants: float
    constants: dict[str, float]
    solution: Solution
    t: Array
    u: Array

    @property
    def names(self) -> tuple[str, ...]:
        """The controls' names."""
        return tuple(self.constants)

    def controls(self, t: ArrayLike) -> Array:
        """The controls, shaped (controls,) at one time and (controls, times) at several."""
        return np.asarray(interpolate(times_within(t, self.solution.t_span, "t"), self.t, self.u))

    def plot(self, states: Any = None, **options: Any) -> Any:
        """Draw the controls above the states: see `hbvlab.display.plot_plan`."""
        from hbvlab.analysis.control.plots import plot_plan

        return plot_plan(self, states, **options)

    def __repr__(self) -> str:
        start, end = self.solution.t_span
        constants = ", ".join(f"{name} = {value:.3g}" for name, value in self.constants.items())
        return (
            f"Plan under {self.solution.operator} on [{start:g}, {end:g}]\n"
            f"  cost of the plan        {self.cost:.4g}\n"
            f"  best constant controls  {self.cost_of_constants:.4g}  ({constants})\n"
            f"  doing nothing           {self.cost_of_nothing:.4g}"
        )
