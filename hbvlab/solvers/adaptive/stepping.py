"""The default method: piecewise-polynomial collocation with steps chosen to meet a tolerance.

The span is cut into stretches at the jumps of f. A stretch opens with a singularity like t^beta,
so its steps start very short and then grow geometrically.
"""

import bisect
import math

import numpy as np

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.collocation import Stepper
from hbvlab.solvers.adaptive.failures import Watch
from hbvlab.solvers.adaptive.jumps import find_jump
from hbvlab.solvers.adaptive.members import Batch, Single
from hbvlab.solvers.adaptive.memory import SHORTEST
from hbvlab.solvers.adaptive.pulses import missed_pulse
from hbvlab.solvers.adaptive.step_size import StepControl
from hbvlab.solvers.adaptive.tolerance import EPS
from hbvlab.solvers.dense_output import Piecewise, Stretch
from hbvlab.solvers.past import Steps
from hbvlab.solvers.problem import Problem


def solve_adaptive(
    problem: Problem, rtol: float, atol: Array, max_step: float, batch: Batch | None = None
) -> tuple[Piecewise, dict[str, int]]:
    """Solve ``problem``, and count the work. Of a ``batch``, only the live members are solved."""
    stepper = Stepper(problem, rtol, atol, batch or Single())
    watch = Watch(stepper)
    # Bisection cannot close in on a jump at t = 0, so a span that passes it always stops there.
    known = (*problem.equations.breakpoints, *[0.0] * bool(problem.equations.probes))
    inside = {t for t in known if problem.start < t < problem.end}
    stops = [*sorted(inside), problem.end]
    stretches: list[Stretch] = []
    origin = problem.start
    if past := problem.equations.past:
        past.begin(origin, problem.clock, problem.beta, stops)
    while stops:
        stretches.append(_solve_stretch(stepper, watch, origin, stops, max_step))
        origin = stops.pop(0)
    return Piecewise(tuple(stretches)), stepper.stats


def _solve_stretch(
    stepper: Stepper, watch: Watch, origin: float, stops: list[float], max_step: float
) -> Stretch:
    """Step from ``origin`` to the first of ``stops``, to which a jump found on the way is added."""
    problem, clock, nodes = stepper.problem, stepper.problem.clock, stepper.rule.nodes
    # f is only asked strictly inside the stretch, so it does not matter which side owns a jump.
    earliest = math.nextafter(origin, math.inf)
    shortest = max(SHORTEST * problem.duration, 1e-300)
    control, past, steps = StepControl(stepper), problem.equations.past, Steps(origin)
    edges, lefts, coefficients, before = steps.edges, steps.lefts, steps.coefficients, stepper.y
    if past:
        past.open(steps, earliest, stops[0])
    kick = stepper.restart(origin, earliest)
    if past:
        past.add_returns(bool((np.abs(stepper.y - before) > 1e-2 * stepper.scale).any()), stops)
    h = control.first(earliest, kick, clock.elapsed(origin, stops[0]))
    while (done := edges[-1]) < (length := clock.elapsed(origin, stops[0])):
        now = float(clock.time(origin, done))
        floor = max(4 * EPS * done, shortest) * watch.stride
        if max_step < math.inf:
            h = min(h, clock.elapsed(origin, now + max_step) - done)
        if past:
            h = past.allowed(h)
        is_shortest = h <= floor
        is_last = max(h, floor) >= (length - done) * (1 - 1e-12)
        h = length - done if is_last else stepper.memory.round_down(max(h, floor))
        latest = math.nextafter(stops[0], -math.inf)
        t = np.minimum(np.maximum(clock.time(origin, done + h * nodes), earliest), latest)

        if past:
            past.aim(t, h, stepper.y, stepper.rule, stops[0])
        step = stepper.attempt(h, t, is_first=not done)
        watch.count_attempt(now, stepper, is_ramping=h > done / 10)
        if is_shortest and not (step and step.error <= 1):
            step = watch.cross_at_limit(now, done, step, stepper)
        pulse = None
        if step and step.error <= 1 and not is_shortest:
            pulse = missed_pulse(stepper, step, origin, done, (max(now, earliest), float(t[-1])))
        if step and step.error <= 1 and pulse is None:
            # In the solution, each state of each member is a row of its own.
            lefts.append(stepper.y.ravel())
            coefficients.append(step.coefficients.swapaxes(1, -1).reshape(-1, len(nodes)))
            edges.append(length if is_last else done + h)
            watch.troughs.note_step(step, t)
            stepper.accept(step)
            if past:
                past.close(has_converged=True)
            watch.note_step(float(t[-1]), h / floor, step)
            h = control.after_success(step, done)
            continue

        stepper.stats["rejected"] += 1
        if past:
            past.close(has_converged=step is not None)
        seen = np.append(max(now, earliest), t)
        if pulse is not None:
            seen = np.append(seen[seen < pulse], pulse)
        jump = _jump_within(stepper, seen, h)
        if jump is not None and done < clock.elapsed(origin, jump) and jump < stops[0]:
            bisect.insort(stops, jump)
        elif pulse is not None:
            # End in the pulse, where the last node will see it.
            h = min(0.9 * h, clock.elapsed(origin, pulse) - done)
        else:
            h = control.after_failure(h, step, done)
    beta = (problem.beta + np.zeros_like(problem.y0)).ravel()
    return Stretch(origin, stops[0], clock, beta, *map(np.array, (edges, lefts, coefficients)))


def _jump_within(stepper: Stepper, t: Array, h: float) -> float | None:
    """The time of a jump in f that would explain a rejected step ``h`` over the times ``t``."""
    problem = stepper.problem
    is_possible = problem.equations.probes and not isinstance(stepper.members, Batch)
    if not is_possible or t[-1] - t[0] < 1e3 * np.spacing(t[-1]):
        return None
    weight = problem.a + problem.b * h**problem.beta  # with which f enters y
    return find_jump(problem.equations.f, t, stepper.y, 1e-3 * stepper.scale / weight)
