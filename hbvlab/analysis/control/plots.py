"""An optimal plan: its controls above the states that they lead to."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from hbvlab.analysis.control.plan import Plan
from hbvlab.drawing.colors import OTHERS
from hbvlab.drawing.figures import finish
from hbvlab.drawing.labels import literal, symbol
from hbvlab.solvers.plots import plot_solution


def plot_plan(plan: Plan, states: str | Sequence[str] | None = None, **options: Any) -> list[Axes]:
    """Plot the controls, and below them the states. ``options`` are those of `plot_solution`.

    Examples
    --------
    >>> import hbvlab as hb
    >>> model = hb.Model({"x": "u - x"}, {"u": 0}, {"x": 1})
    >>> plan = hb.optimal_control(model, t_end=1, controls={"u": (-1, 1)}, cost="x^2 + u^2")
    >>> above, below = hb.display.plot_plan(plan)
    """
    above, below = plt.subplots(2, figsize=(6.4, 5.2), sharex=True, layout="constrained")[1]
    for k, (name, values) in enumerate(zip(plan.names, plan.u, strict=True)):
        look = {"color": OTHERS[k % len(OTHERS)], "linestyle": ("-", "--", "-.")[k % 3]}
        above.plot(plan.t, values, linewidth=2, label=literal(symbol(name)), **look)
    above.set(ylabel="control")
    finish(above)
    plot_solution(plan.solution, states, below, **options)
    return [above, below]
