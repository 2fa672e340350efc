"""`solve`: the one way in, where every argument is checked."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hbvlab.arrays import Array
from hbvlab.errors import ModelError, quoted, unknown_name
from hbvlab.operators import Operator, as_operator
from hbvlab.solvers.adaptive.failures import MAX_STEPS
from hbvlab.solvers.adaptive.stepping import solve_adaptive
from hbvlab.solvers.classroom import METHODS
from hbvlab.solvers.fixed_step import solve_fixed
from hbvlab.solvers.functions import function_equations
from hbvlab.solvers.problem import Equations, integral_problem
from hbvlab.solvers.solution import Solution, times_within

MAX_STATES = 1000  #: Newton's matrix is dense
MIN_RTOL = 1e-14


def solve(
    f: Callable[..., Any],
    t_span: Any,
    y0: ArrayLike,
    operator: Operator | None = None,
    *,
    args: Any = (),
    jac: Any = None,
    t_eval: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: ArrayLike = 1e-10,
    method: str = "adaptive",
    step: float | None = None,
    max_step: float = math.inf,
    breakpoints: ArrayLike = (),
) -> Solution:
    """Solve ``D y = f(t, y)`` from ``y0``, with the conventions of SciPy's ``solve_ivp``.

    Parameters
    ----------
    f : callable
        ``f(t, y, *args)`` takes a time and a 1-D state, and returns one rate per state.
    t_span : (float, float) or float
        The start and the end, or only the end. The memory begins at the start.
    y0 : array_like
        The initial state.
    operator : Operator, optional
        The derivative D, such as ``Caputo(0.85)``. Without one, this solves the ODE.
    args : tuple, optional
        Further arguments of ``f`` and ``jac``.
    jac : callable or array_like, optional
        The Jacobian ``jac(t, y, *args)``. Without it, differences are used.
    t_eval : array_like, optional
        The times to report in ``sol.t``. They do not affect the steps.
    rtol, atol : float
        The error aimed at is ``atol + rtol |y|``; ``atol`` may be one per state. A state below
        ``atol``, such as the infected between two waves, is still held to ``rtol``.
    method : {"adaptive", "euler", "pece", "trapezoid", "adams-bashforth"}
        All but the first are classroom methods. They need ``step`` and ignore the tolerances.
    step : float, optional
        A classroom method's step. One that does not divide the span is shortened until it does.
    max_step : float, optional
        The longest step of the adaptive method.
    breakpoints : array_like, optional
        Times at which ``f`` jumps. Jumps are found unaided, but a pulse shorter than 1/1,000 of
        the span can fall between the times that are tried.

    Returns
    -------
    Solution

    Raises
    ------
    ModelError
        If an argument is not valid.
    SolverError
        If the solution blows up or cannot be followed. It gives the time and the cause.

    References
    ----------
    The default method is Radau collocation on the integral equation, with the memory held as a
    sum of exponentials as in Guglielmi and Hairer, *A fast and memoryless numerical method for
    solving fractional differential equations*.

    Examples
    --------
    >>> import hbvlab as hb
    >>> sol = hb.solve(lambda t, y: -10 * y, (0, 5), 1, hb.Caputo(0.6))
    >>> round(float(sol(5)[0]), 8)
    0.01740288
    """
    span, state = checked_span(t_span), finite_numbers(y0, "y0")
    if not 0 < state.size == max(state.shape, default=1) <= MAX_STATES:
        raise ModelError(
            f"y0 must be a number or a flat list of 1 to {MAX_STATES} numbers, "
            f"but has the shape {state.shape}."
        )
    state = state.ravel()
    extra = () if args is None else tuple(args) if isinstance(args, tuple | list) else (args,)
    with np.errstate(all="ignore"):
        equations = function_equations(f, jac, extra, state, *span)
    return solve_equations(
        equations,
        state,
        span,
        operator,
        t_eval,
        rtol,
        atol,
        method,
        step,
        max_step,
        breakpoints,
    )


def solve_equations(
    equations: Equations,
    y0: Array,
    span: tuple[float, float],
    operator: Operator | None,
    t_eval: ArrayLike | None,
    rtol: float,
    atol: ArrayLike,
    method: str,
    step: float | None,
    max_step: float,
    breakpoints: ArrayLike,
) -> Solution:
    """What solving a function and solving symbolic equations have in common."""
    operator = as_operator(operator)
    if method not in ("adaptive", *METHODS):
        raise ModelError(unknown_name(method, ["adaptive", *METHODS], "method"))
    if (method == "adaptive") != (step is None):
        raise ModelError(
            f"method={method!r} needs a step, such as step=2**-7."
            if step is None
            else "The default method chooses its own steps: set rtol and atol, or use step with "
            f"one of the methods {', '.join(METHODS)}."
        )
    if equations.past and step is not None:
        raise ModelError(
            f"method={method!r} cannot take a delay. Use the default method: leave out method "
            "and step."
        )
    times = None if t_eval is None else np.atleast_1d(times_within(t_eval, span, "t_eval"))
    if times is not None and times.ndim > 1:
        raise ModelError(f"t_eval must be a flat list of times, but has the shape {times.shape}.")
    jumps = (*equations.breakpoints, *finite_numbers(breakpoints, "breakpoints").ravel().tolist())
    problem = integral_problem(replace(equations, breakpoints=jumps), y0, *span, operator)

    # A trial step may overflow or leave f's domain. The methods test for that themselves.
    with np.errstate(all="ignore"):
        if step is None:
            longest = math.inf if max_step == math.inf else _positive(max_step, "max_step")
            if longest * MAX_STEPS < span[1] - span[0]:
                raise ModelError(f"max_step={longest:g} needs over {MAX_STEPS:,} steps. Raise it.")
            dense, stats = solve_adaptive(
                problem, *checked_tolerances(rtol, atol, len(y0)), longest
            )
            times = dense.plot_times() if times is None else times
        else:
            dense, stats, grid = solve_fixed(problem, method, _positive(step, "step"))
            times = grid if times is None else times
    return Solution(times, dense(times), span, operator, method, stats, None, dense)


def checked_span(t_span: Any) -> tuple[float, float]:
    """(start, end), from that pair or from the end alone."""
    times = finite_numbers(t_span, "t_span")
    if times.shape not in ((), (2,)):
        raise ModelError(
            f"t_span must be (start, end) or the end alone, not {quoted(t_span)}. "
            "Give the times to report as t_eval."
        )
    start, end = times.tolist() if times.ndim else (0.0, float(times))
    if not 1e-200 < end - start < 1e200:
        raise ModelError(
            f"The span must run forward, by 1e-200 to 1e200, but it is from {start:g} to {end:g}."
        )
    return start, end


def checked_tolerances(rtol: float, atol: ArrayLike, n: int) -> tuple[float, Array]:
    """``rtol``, and ``atol`` for each of ``n`` states."""
    relative, absolute = _positive(rtol, "rtol"), finite_numbers(atol, "atol")
    if not MIN_RTOL <= relative < 1:
        raise ModelError(
            f"rtol must be below 1, and at least {MIN_RTOL:g}, where round-off takes over; "
            f"it is {relative:g}."
        )
    if absolute.shape not in ((), (n,)) or (absolute < 0).any():
        raise ModelError(
            f"atol must be a number that is at least 0, or one for each of the {n} states, "
            f"not {quoted(atol)}."
        )
    return relative, np.full(n, absolute)


def _positive(value: Any, name: str) -> float:
    if isinstance(value, float) and 0 < value < math.inf:
        return value
    number = finite_numbers(value, name)
    if number.ndim or number <= 0:
        raise ModelError(f"{name} must be a positive number, not {quoted(value)}.")
    return float(number)


def finite_numbers(value: Any, name: str) -> Array:
    """The argument called ``name`` as an array of finite floats."""
    try:
        array = np.asarray(value)
        if array.dtype.kind != "c" and np.isfinite(array := array.astype(float)).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise ModelError(f"{name} must hold finite real numbers, not {quoted(value)}.")
