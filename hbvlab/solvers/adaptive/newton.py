"""Newton's method for the values at one step's nodes."""

from typing import NamedTuple

import numpy as np

from hbvlab.arrays import Array
from hbvlab.solvers.adaptive.members import Single
from hbvlab.solvers.adaptive.newton_matrix import Split, Whole
from hbvlab.solvers.problem import Equations, finite_or_zero

#: The share of the tolerance left to Newton's method. Unlike the error of the polynomials, its
#: error adds up over the steps and grows with an epidemic, so it is held far lower.
ACCURACY = 1e-3
_USUAL_LINEAR, _MAX_LINEAR = 16, 40  # iterations
_NOISE = 1e-14  # a change below this share of a state is round-off
_GO_ON, _RENEW, _DONE, _FAILED = range(4)  # what to do after an iteration; the Jacobian is renewed


class Nodes(NamedTuple):
    """y, f and f's Jacobian at the nodes. The Jacobian is the one that Newton's method used."""

    y: Array
    f: Array
    jacobian: Array


class Newton:
    """Solves ``y = past + weights(f(t, y))`` for one step after another."""

    def __init__(
        self,
        equations: Equations,
        weights: Whole | Split,
        members: Single,
        rtol: float,
        stats: dict[str, int],
    ) -> None:
        self.equations, self.weights, self.members = equations, weights, members
        self.rtol, self.stats = rtol, stats
        #: Whether to renew the Jacobian at every iteration, which a kink in f may need.
        self.is_thorough = False
        #: The factor by which a next step may be longer, for the iteration to converge.
        self.room = np.inf

    def solve(
        self, t: Array, past: Array, guess: Array, tolerance: Array
    ) -> tuple[Nodes, Array | None]:
        """The values at the nodes ``t``, to within ``tolerance + rtol |y|``.

        The second result is None if the iteration converged. Otherwise it is the last change in
        each state that had not settled.
        """
        equations, weights, rtol, m = self.equations, self.weights, self.rtol, len(t)
        y = guess[:, None].repeat(m, axis=1)
        # Each state is measured in its own unit, so that a tiny one is not lost in a large one's
        # round-off. An empty state borrows the largest.
        unit = tolerance + rtol * np.abs(guess)
        # Pivoting would leak round-off into an empty state. A batch does not pivot.
        if has_zeros := guess.ndim == 1 and np.count_nonzero(guess) < len(guess):
            unit[guess == 0] = unit.max()
        is_inexact = isinstance(weights, Split) or bool(equations.past and equations.past.overlap)
        if not is_inexact:
            self.room = np.inf
        test = _LinearTest(self) if is_inexact else _QuadraticTest(self.is_thorough)
        verdict, scale = _RENEW, None
        while verdict in (_RENEW, _GO_ON):
            f = equations.f(t, y)
            self.stats["evaluations"] += m
            residual = weights(f)
            residual += past
            residual -= y
            if verdict == _RENEW:
                at = weights.nodes
                jacobian = finite_or_zero(equations.jacobian(t[at], y[:, at]))
                inverse = weights.factorise(jacobian, unit)
                self.stats["factorizations"] += 1
            change = inverse(residual)
            if has_zeros:
                change[_at_rest(residual, jacobian)] = 0
            y += change
            if scale is None:
                size = np.maximum.reduce(np.abs(y), axis=1)
                scale = 1 / (tolerance + rtol * size)
            verdict = test(change, scale, size)
        # f follows y to first order, so that the pair satisfies the equation exactly.
        nodes = Nodes(y, f + np.einsum("ij...,j...->i...", jacobian, change), jacobian)
        if verdict == _DONE:
            return nodes, None
        last = np.abs(change).max(axis=1)
        return nodes, np.where(last * scale < ACCURACY, 0.0, last)


class _QuadraticTest:
    """Judges an iteration with the exact Jacobian from its changes, in units of the tolerance."""

    def __init__(self, is_thorough: bool) -> None:
        self.is_thorough, self.count, self.previous, self.was_renewed = is_thorough, 0, 0.0, True

    def __call__(self, change: Array, scale: Array, states: Array) -> int:
        changes = np.abs(change * scale[:, None])
        size, previous = changes.item(changes.argmax()), self.previous  # faster than max
        self.count, self.previous = self.count + 1, size
        rate = size / previous if previous else 0.5
        is_patient = self.is_thorough and self.count <= 6
        # The first iterations overstate the speed of convergence, so it counts only near the end.
        is_converging = rate < 0.5 and size * rate < ACCURACY and size < 3
        is_round_off = previous > 0 and rate >= 0.5 and size < 0.3 and not is_patient
        if size < ACCURACY or is_converging or is_round_off:
            return _DONE
        if (
            not size < np.inf
            or self.count == 12
            or (rate > 1 and self.count > 2 and not is_patient)
        ):
            return _FAILED
        is_slow = previous > 0 and size * min(rate, 1.0) ** 3 > ACCURACY
        self.was_renewed = self.is_thorough or (is_slow and not self.was_renewed)
        return _RENEW if self.was_renewed else _GO_ON


class _LinearTest:
    """The same for an inexact Jacobian, such as one that the nodes share. It converges linearly.

    A small change may then mean slow progress, so each member's own rate is measured.
    """

    def __init__(self, newton: Newton) -> None:
        self.newton, self.members, self.count, self.worst = newton, newton.members, 0, np.inf
        self.previous: Array | float = 0.0

    def __call__(self, change: Array, scale: Array, states: Array) -> int:
        size = ((np.abs(change).max(axis=1) - _NOISE * states) * scale).max(axis=0, initial=0)
        rate = np.fmin(size / self.previous, 0.99)
        worst = self.members.worst(size * np.maximum(rate / (1 - rate), 0.1))
        largest, before = self.members.worst(size), self.worst
        self.count, self.previous, self.worst = self.count + 1, size, largest
        if worst < ACCURACY:
            self.newton.room = max(0.7, (_USUAL_LINEAR / self.count) ** 2)
            return _DONE
        left = _MAX_LINEAR - self.count
        is_hopeless = self.count > 3 and largest * min(largest / before, 1.0) ** left > 1
        if not largest < np.inf or not left or is_hopeless:
            return _FAILED
        is_slow = self.count == 2 and largest > max(0.03 * before, 1e3)
        return _RENEW if is_slow or (self.newton.is_thorough and self.count < 6) else _GO_ON


def _at_rest(residual: Array, jacobian: Array) -> Array:
    """The states that nothing moves.

    Pivoting would leak round-off into them, and an empty infected compartment would then start
    an epidemic from nothing.
    """
    rest, feeds = ~residual.any(axis=1), np.asarray(jacobian.any(axis=2))
    while (moved := rest & feeds[:, ~rest].any(axis=1)).any():
        rest &= ~moved
    return np.asarray(rest)
