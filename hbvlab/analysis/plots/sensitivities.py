"""Global sensitivities as bars, the largest on top."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hbvlab.drawing.colors import OTHERS
from hbvlab.drawing.figures import finish, new_axes
from hbvlab.drawing.labels import literal, symbol

_SOBOL = {"total_": "with interactions (total)", "first_": "by itself (first order)"}


def plot_sensitivities(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the result of `hbvlab.global_sensitivity`: a bar for each index, with its interval.

    The largest is on top, unless the table has been sorted: then the bars follow its rows.

    Examples
    --------
    >>> import hbvlab as hb
    >>> model = hb.papers.muhafzan_sir.model
    >>> table = hb.global_sensitivity(model, {"mu_1": (0, 0.5), "mu_2": (0, 0.2)}, samples=30)
    >>> hb.display.plot_sensitivities(table).get_xlabel()
    'partial rank correlation with R₀'
    """
    is_prcc = "prcc" in table
    bars = {"": ""} if is_prcc else _SOBOL
    rows = _from_top_to_bottom(table, "prcc" if is_prcc else "total").iloc[::-1]
    ax = ax or new_axes((6.4, 1.4 + 0.22 * (1 + len(bars)) * len(rows)))
    height = 0.7 / len(bars)
    for k, (prefix, label) in enumerate(bars.items()):
        place = np.arange(len(rows)) + (k - (len(bars) - 1) / 2) * height
        ax.barh(place, rows[prefix[:-1] or "prcc"], height, color=OTHERS[k], label=label)
        ax.hlines(place, rows[prefix + "low"], rows[prefix + "high"], color="black", linewidth=1.5)
    ax.set_yticks(range(len(rows)), [literal(symbol(name)) for name in rows.index])
    outcome = str(table.attrs.get("outcome", "the outcome")).replace("R0", "R₀")
    quantity = "partial rank correlation with" if is_prcc else "share of the variance of"
    ax.set(xlabel=literal(f"{quantity} {outcome}"), xlim=(-1, 1) if is_prcc else None)
    ax.axvline(0, color="grey", linewidth=1)
    finish(ax)
    return ax


def _from_top_to_bottom(table: pd.DataFrame, column: str) -> pd.DataFrame:
    if table.attrs.get("is_sorted"):
        return table
    return table.sort_values(column, key=abs).iloc[::-1]
