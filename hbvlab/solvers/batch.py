"""Many runs of one system, which differ in their parameters, initial values or orders.

A single solve spends its time on NumPy's calls, not on arithmetic. So runs are solved together, as
the members of a batch, in arrays with one more axis. They share their steps, which pays only if
they are alike. A member that holds the others back is dropped, and is solved again in a smaller
batch of its like, or in the end alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from hbvlab.arrays import Array
from hbvlab.equations.system import System
from hbvlab.errors import ModelError, SolverError
from hbvlab.operators import Operator
from hbvlab.solvers.adaptive.members import Batch
from hbvlab.solvers.adaptive.stepping import solve_adaptive
from hbvlab.solvers.dense_output import Piecewise
from hbvlab.solvers.problem import integral_problem
from hbvlab.solvers.switches import markers
from hbvlab.solvers.systems import system_equations

# Fewer members than this, or more states, are no faster together than alone.
_SMALLEST, _MAX_STATES = 6, 24
#: A rate acts through rate * h^order. So an order counts as much as a rate's logarithm times
#: log h, which is typically this large.
_LOG_STEP = 10


@dataclass(frozen=True)
class Runs:
    """What to solve. ``p``, ``y0`` and ``orders`` have a column per run."""

    system: System
    p: Array
    y0: Array
    orders: Array
    operator: Operator
    span: tuple[float, float]
    rtol: float
    atol: Array


#: Some runs' numbers, and their solution or the reason why there is none. The solution has a row
#: for each state of each of them: first all their first states, then all their second.
Solved = tuple[Array, Piecewise | ModelError | SolverError]


def solve_runs(runs: Runs) -> Iterator[Solved]:
    """Solve every run within its tolerance, as many as possible together."""
    # Runs that share their steps must switch at the same times.
    watched: set[Any] = set().union(*(x.margin.free_symbols for x in markers(runs.system)))
    timing = [sympy.Symbol(name) in watched for name in runs.system.parameters]
    traits = [runs.p[timing], np.zeros(runs.y0.shape[1])]
    if not watched.isdisjoint(map(sympy.Symbol, runs.system.states)):
        traits.append(np.arange(runs.y0.shape[1]))
    groups = np.unique(np.vstack(traits), axis=1, return_inverse=True)[1].ravel()
    for group in range(groups.max() + 1):
        yield from _together(runs, np.flatnonzero(groups == group))


def similar_chunks(values: Array, orders: Array, size: int) -> list[Array]:
    """Split runs, a column each, into chunks of at most ``size`` that resemble each other."""
    magnitude = np.vstack([np.log(np.abs(values) + np.finfo(float).tiny), _LOG_STEP * orders])

    def split(numbers: Array) -> list[Array]:
        if len(numbers) <= size:
            return [numbers]
        widest = magnitude[magnitude[:, numbers].std(axis=1).argmax(), numbers]
        ordered, count = numbers[widest.argsort(kind="stable")], math.ceil(len(numbers) / size)
        middle = len(numbers) * (count // 2) // count
        return split(ordered[:middle]) + split(ordered[middle:])

    return split(np.arange(values.shape[1]))


def _together(runs: Runs, numbers: Array) -> Iterator[Solved]:
    """Solve these runs as one batch, and then those that it dropped."""
    if len(numbers) < _SMALLEST or len(runs.y0) > _MAX_STATES:
        yield from _alone(runs, numbers)
        return
    batch = Batch(len(numbers))
    try:
        dense = _solve(runs, numbers, batch)
    except (ModelError, SolverError):
        batch.unfit |= batch.live
    else:
        rows = np.flatnonzero(np.tile(batch.live, len(runs.y0)))
        yield numbers[batch.live], dense if batch.live.all() else dense.rows(rows)
    yield from _alone(runs, numbers[batch.unfit])
    dropped = numbers[~batch.live & ~batch.unfit]
    values = np.vstack([runs.p, runs.y0])[:, dropped]
    for chunk in similar_chunks(values, runs.orders[:, dropped], len(numbers) // 2):
        yield from _together(runs, dropped[chunk])


def _alone(runs: Runs, numbers: Array) -> Iterator[Solved]:
    for number in numbers:
        try:
            yield np.array([number]), _solve(runs, number, None)
        except (ModelError, SolverError) as error:
            yield np.array([number]), error


def _solve(runs: Runs, numbers: Any, batch: Batch | None) -> Piecewise:
    """Solve the runs with these numbers, or with no batch the run with this number."""
    orders = runs.orders[:, numbers]
    if batch and (orders == orders[:, :1]).all():
        orders = orders[:, :1]
    # Rows of contiguous members, which NumPy is fastest along.
    p, y0 = (np.ascontiguousarray(x[:, numbers]) for x in (runs.p, runs.y0))
    with np.errstate(all="ignore"):
        equations = system_equations(runs.system, p, *runs.span)
        problem = integral_problem(equations, y0, *runs.span, runs.operator, orders)
        return solve_adaptive(problem, runs.rtol, runs.atol, np.inf, batch)[0]
