"""One collocation step, and the estimate of its error.

Values at the nodes are shaped (states, nodes), and in a batch (states, nodes, members).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import rgamma

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.members import Batch, Single, along_nodes
from hbvlab.solvers.adaptive.memory import Memory, NoMemory
from hbvlab.solvers.adaptive.newton import Newton, Nodes
from hbvlab.solvers.adaptive.newton_matrix import Split, Whole
from hbvlab.solvers.adaptive.radau import radau_rule
from hbvlab.solvers.adaptive.tolerance import ROUND_OFF, TINY, Tolerance, inflow
from hbvlab.solvers.continuation import branch_ends, follow_branch
from hbvlab.solvers.problem import Problem, at_point, not_finite

LARGE = 16  #: states from which Newton's matrix is split,
_NEAR_ORDERS = 0.55  # if the orders differ by no more than this
#: The roughness of an inflow explains an error of up to this many times what it adds in the step.
_EXPLAINED = 30.0


class Step(NamedTuple):
    """A step that has been tried. It is good enough if ``error`` is at most 1."""

    h: float
    nodes: Nodes
    coefficients: Array  # of q in y = left + u^p q(u)
    error: float
    excused: Array  # the estimated error in each state that had a high floor, and else 0


class Stepper:
    """Holds the state that the solution has reached, and tries steps from there."""

    def __init__(self, problem: Problem, rtol: float, atol: Array, members: Single) -> None:
        n, beta = len(problem.y0), problem.beta
        self.problem, self.members = problem, members
        self.tolerance = Tolerance(problem, rtol, members.column(atol))
        is_split = isinstance(members, Batch) or (n >= LARGE and np.ptp(beta) <= _NEAR_ORDERS)
        self.rule = rule = radau_rule(_node_count(problem, rtol, is_split))
        self.memory = Memory(problem, rule, members) if (beta < 1).any() else NoMemory(problem)
        self.stats = {"steps": 0, "rejected": 0, "evaluations": 0, "factorizations": 0}
        weights = (Split if is_split else Whole)(problem, rule)
        self.newton = Newton(problem.equations, weights, members, self.tolerance.rtol, self.stats)
        self.y, self.f = problem.y0, np.zeros_like(problem.y0)
        #: The size of the terms in the sum that gives y.
        self.size = np.abs(self.y)

        self._unseen = problem.b * rule.nodes[0] ** beta * rgamma(1 + beta)
        self._ends = np.zeros((2, len(rule.nodes)))  # sums the last two, and two earlier ones
        self._ends[0, -2:] = self._ends[1, -6:-4] = 1
        self._onset = members.column(rule.nodes) ** beta[:, None]

    @property
    def round_off(self) -> Array:
        """The noise in the sums that give y. No tolerance can be met below it."""
        return ROUND_OFF * self.size

    @property
    def scale(self) -> Array:
        """The error allowed in each state at its present size."""
        size = np.abs(self.y)
        return self.tolerance.absolute(size) + self.round_off + self.tolerance.rtol * size

    def restart(self, origin: float, t: float) -> Array:
        """Take up f just after ``origin``, at ``t``, with any jump in y. Returns f's change."""
        equations, a = self.problem.equations, self.problem.a
        f = at_point(equations.f, t, self.y)
        if not np.isfinite(f).all():
            self.members.fail(~np.isfinite(f).all(axis=0), not_finite(origin))
        if a.any():
            y = follow_branch(equations, t, self.y - a * self.f, a, self.y)
            if np.isnan(y).any():
                self.members.fail(np.isnan(y).any(axis=0), branch_ends(origin))
            self.y, self.size = y, np.maximum(self.size, np.abs(y))
            f = at_point(equations.f, t, y)
        # Where f may be singular, an empty state has all of atol.
        self.tolerance.floor = np.where(self.y == 0, self.tolerance.atol, self.tolerance.floor)
        kick, self.f = f - self.f, f
        return kick

    def attempt(self, h: float, t: Array, is_first: bool) -> Step | None:
        """Try a step of length ``h`` with its nodes at ``t``. None if Newton's method fails."""
        problem, members, round_off = self.problem, self.members, self.round_off
        tolerance, reach = self.tolerance, h**problem.beta
        self.newton.weights.set_step(reach)
        absolute = tolerance.absolute(tolerance.slack * np.abs(self.y)) + round_off
        nodes, unsettled = self.newton.solve(t, self.memory.past(h), self.y, absolute)
        # Round-off in f can keep Newton's method from settling. That much counts as an error.
        if (
            unsettled is not None
            and not members.worst(unsettled / tolerance.high_floor(self.y)) <= 1
        ):
            members.note_newton_failure(self.stats["steps"])
            # Where a > 0 a shorter step makes Newton's task no easier, so it must try harder.
            self.newton.is_thorough |= bool(problem.a.any())
            return None

        onset = self._onset if is_first else members.column(self.rule.nodes)
        coefficients = along_nodes(self.rule.to_legendre.T, (nodes.y - self.y[:, None]) / onset)
        # The factor u halves the last coefficients, and the first one left out is smaller again.
        # But across a kink they hardly fall, and the many left out add up.
        ends = along_nodes(self._ends, np.abs(coefficients))
        last, earlier = ends[:, 0], ends[:, 1]
        error = last * (0.25 + 12 * (last / (last + earlier + TINY)) ** 2)
        # No node sees a change in f before the first, but then f misses its last value.
        unseen = reach * self._unseen
        stiffness = unseen * np.add.reduce(np.abs(nodes.jacobian[:, :, 0]), axis=1)
        f_at_left = along_nodes(self.rule.at_left, nodes.f)
        error += np.abs(f_at_left - self.f) * unseen / (1 + stiffness)

        if unsettled is not None:
            error += unsettled
        error -= round_off

        allowed = tolerance.allowed(self.y, nodes.y) + round_off
        is_excused = tolerance.floor > TINY
        if (worst := members.worst(error / allowed)) > 1:
            high_floor = tolerance.high_floor(self.y)
            if ((allowed < error) & (error < high_floor)).any():
                is_rough = error < _EXPLAINED * self._roughness_of_inflow(t, nodes, reach)
                allowed = np.where(is_rough, np.maximum(allowed, high_floor), allowed)
                is_excused |= is_rough
                worst = members.worst(error / allowed)
        members.blame(1e-2)
        excused = error * is_excused
        return Step(h, nodes, coefficients, worst, excused) if math.isfinite(worst) else None

    def _roughness_of_inflow(self, t: Array, nodes: Nodes, reach: Array) -> Array:
        """What the last Legendre coefficients of each state's inflow add to it in a step."""
        problem, tolerance = self.problem, self.tolerance
        is_small = tolerance.rtol * np.abs(nodes.y).min(axis=1) < tolerance.high_floor(self.y)
        values = inflow(problem.equations.f, t, nodes.y, is_small)
        last = np.abs(along_nodes(self.rule.to_legendre.T[-2:], values)).sum(axis=1)
        return np.asarray(last * (problem.a + problem.b * reach))

    def accept(self, step: Step) -> None:
        """Move to the end of ``step``."""
        y, f, _ = step.nodes
        self.memory.advance(step.h, y, f)
        self.y, self.f = y[:, -1].copy(), f[:, -1]
        self.size = self.memory.size_of_terms(self.y)
        self.stats["steps"] += 1


def _node_count(problem: Problem, rtol: float, is_split: bool) -> int:
    """More nodes allow longer steps, but unless it is split Newton's matrix has (n m)^2 entries."""
    n, wanted = len(problem.y0), min(18, max(14, round(8 - math.log10(rtol))))
    if problem.equations.oscillates and n <= 6 and 1e-10 <= rtol <= 1e-6:
        wanted = 24  # a whole period then fits into a step
    # The eigenvectors that split it lose most of a digit with each node.
    return 12 if is_split else min(wanted, max(6, 600 // n))
