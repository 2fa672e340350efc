"""Equilibria by Newton's method, for models that are beyond exact algebra.

Newton's method finds only the roots that it starts near, so the guesses are taken from the model:

1. The model is solved from its initial values for a long time. The end of that solution is the
   equilibrium at which it settles, and its course shows the size of each state.
2. Guesses are scattered about that course, over many magnitudes, some with states left out.
3. More are scattered about each new equilibrium, with a little of the states that it lacks. These
   lead to the branches that leave it, as an endemic one leaves the disease-free state.

Any equilibrium to which no guess leads is missed.
"""

import warnings

import numpy as np
from scipy.integrate import LSODA

from hbvlab.analysis.equilibria.newton import Problem, Root, confirmed, newton
from hbvlab.arrays import Array

_GUESSES = 100  # in each round
_ROUNDS = 4  # at most: the search ends with the first round that finds nothing new
_DECADES = 4  # by which a guess may differ from the point that it is scattered about
_ABSENT = 0.4  # the chance that a state is left out, in the guesses that leave some out
_MOST_SINGULAR = 3  # a bifurcation gives a singular point or two, and a continuum many

_STEPS = 1500  # enough to settle, or to go round a cycle some dozens of times
_FOR_EVER = 1e30
_RTOL = 1e-6
_ATOL = 1e-20  # of the largest initial value, so that an infection comes back from a deep trough
_BLOW_UP = 1e-13  # a step that is this short beside the time no longer advances it


def search(problem: Problem) -> tuple[list[Array], list[Array]]:
    """Look for equilibria.

    Returns
    -------
    isolated, families : list of array
        The equilibria that stand alone, and members of lines or surfaces of them.
    """
    random = np.random.default_rng(0)
    course = _long_solve(problem)
    scale = _scale(course)
    uninfected = np.isin(problem.model.states, problem.model.infected, invert=True)
    landmarks = np.array([course[0], course[-1], course.mean(axis=0), scale])
    guesses = np.vstack([landmarks, landmarks * uninfected, 0 * scale])
    centres = np.vstack([landmarks, course[random.integers(len(course), size=len(landmarks))]])
    roots: list[Root] = []
    for _ in range(_ROUNDS):
        guesses = np.vstack([guesses, _scattered(problem, centres, scale, uninfected, random)])
        ends = [newton(problem, guesses, scale, per_capita) for per_capita in (False, True)]
        known = len(roots)
        roots = confirmed(problem, np.vstack([*ends, *(root.y for root in roots)]), scale)
        singular = [root.y for root in roots if not root.is_regular]
        if len(singular) > _MOST_SINGULAR:
            return [root.y for root in roots if root.is_regular], singular
        if roots and len(roots) == known:
            break
        centres, guesses = np.array([scale, *(root.y for root in roots)]), guesses[:0]
    return [root.y for root in roots], []


def _long_solve(problem: Problem) -> Array:
    """The states along the ODE's solution, a row per step. Without initial values, all are 1."""
    model, free = problem.model, problem.free
    start = (model.y0 if model.initial else 1.0) * free

    def rates(t: float, y: Array) -> Array:
        return problem.rates(allowed(y)[None])[0]

    def slopes(t: float, y: Array) -> Array:
        J = model.jacobian(problem.time, allowed(y))
        return np.where(np.isfinite(J) & free[:, None], J, 0)

    def allowed(y: Array) -> Array:
        return y if problem.negative else np.maximum(y, 0)

    course = [allowed(start)]
    atol = _ATOL * (np.abs(start).max() or 1)
    # A solution that fails has still shown the way so far.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        solver = LSODA(rates, 0, start, _FOR_EVER, rtol=_RTOL, atol=atol, jac=slopes)
        while solver.status == "running" and len(course) < _STEPS:
            before = solver.t
            solver.step()
            if not (np.isfinite(solver.y).all() and solver.t - before > _BLOW_UP * solver.t):
                break
            course.append(allowed(solver.y))
    return np.array(course)


def _scale(course: Array) -> Array:
    """A typical size for each state. One that stays at 0 is taken to be like the others."""
    peaks = np.abs(course).max(axis=0)
    return np.where(peaks > 0, peaks, np.median(peaks[peaks > 0]) if peaks.any() else 1)


def _scattered(
    problem: Problem, centres: Array, scale: Array, uninfected: Array, random: np.random.Generator
) -> Array:
    """Random guesses about the rows of ``centres``, some near and some far."""
    shape, each = (_GUESSES, len(scale)), (_GUESSES, 1)
    y = np.abs(centres[np.arange(_GUESSES) % len(centres)])
    a_little = scale * 10 ** random.uniform(-_DECADES, 0, each)
    y = np.where(y > _RTOL * scale, y, a_little)
    decades = _DECADES * random.uniform(0, 1, each) ** 2
    together, apart = random.uniform(-1, 1, each), random.uniform(-1, 1, shape)
    y *= 10 ** (decades * (together + apart / 2))
    if problem.negative:
        y *= random.choice([-1, 1], shape)
    kind = random.choice(["whole", "gaps", "uninfected"], each, p=[0.5, 0.35, 0.15])
    has_gap = (kind != "whole") & (random.uniform(0, 1, shape) < _ABSENT)
    return np.where(has_gap | ((kind == "uninfected") & ~uninfected), 0, y)
