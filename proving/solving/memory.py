"""The references for a power-law memory: a second method, and two exact solutions."""

import math

import mpmath
import numpy as np

from proving.solving.reading import Derivative, functions
from proving.solving.specimens import Specimen
from proving.trials import NoReference

#: Steps in the coarsest of three meshes, shared among the legs between switches.
_STEPS = 600
#: Nodes on the Talbot contour. More lose to round-off what they gain.
_TALBOT_NODES = 24


def extrapolated_trapezoid(
    specimen: Specimen, derivative: Derivative
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, the states there, and a less accurate value of them by which to judge their error.

    The product trapezoid rule has an error like h^2 on a graded mesh. Richardson's extrapolation
    takes that term out of each pair of three meshes.
    """
    switches = functions(specimen).switches(list(specimen.parameters.values()))
    edges = np.unique(np.clip([0, *switches, specimen.end], 0, specimen.end))
    steps = _STEPS // (len(edges) - 1)
    found = []
    for finer in (1, 2, 4):
        # A solution sets off like t^beta after each switch, so the steps start short there.
        shares = np.linspace(0, 1, finer * steps + 1) ** 2
        mesh = edges[:-1, None] + np.diff(edges)[:, None] * shares
        y = _trapezoid(specimen, derivative, mesh)
        found.append(y[:, :, finer:-1:finer].reshape(len(y), -1))  # strictly inside the legs
    coarse, middle, fine = found
    return mesh[:, 4:-1:4].ravel(), (4 * fine - middle) / 3, (4 * middle - coarse) / 3


def _trapezoid(specimen: Specimen, derivative: Derivative, mesh: np.ndarray) -> np.ndarray:
    """Solve ``y = y0 + a f + b I^beta f`` with f a straight line between the times of ``mesh``.

    The mesh has a row for each leg, so a switch's time comes twice: once for each side.
    """
    compiled, p = functions(specimen), list(specimen.parameters.values())
    t, sides = mesh.ravel(), mesh.mean(axis=1).repeat(mesh.shape[1])
    y0 = np.array([specimen.initial[name] for name in specimen.equations], dtype=float)
    n, h = len(y0), np.diff(t)
    a, b, beta = derivative.integral_form(n)
    y, f, state = np.zeros((n, len(t))), np.zeros((n, len(t))), y0
    for k, now in enumerate(t):
        known, own = y0.copy(), a.copy()
        for order in set(beta):
            rows, weights = beta == order, _weights(now - t[: k + 1], h[:k], order)
            known[rows] += b[rows] * (f[rows, :k] @ weights[:-1])
            own[rows] += b[rows] * weights[-1]
        for _ in range(50):  # Newton's method
            arguments = now, sides[k], state.tolist(), (), p
            f[:, k] = compiled.f(*arguments)
            residual = known + own * f[:, k] - state
            if (np.abs(residual) <= 1e-12 * (np.abs(state) + np.abs(known))).all():
                break
            jacobian = np.reshape(compiled.by_state(*arguments), (n, n))
            change = np.linalg.solve(np.eye(n) - own[:, None] * jacobian, residual)
            # Pivoting leaks round-off into a state that is empty and unfed.
            is_fed = (residual != 0) | (jacobian[:, (state != 0) | (residual != 0)] != 0).any(
                axis=1
            )
            state = state + np.where(is_fed, change, 0)
        else:
            raise NoReference("Newton's method failed in the trapezoid rule.")
        y[:, k] = state
    return y.reshape(n, *mesh.shape)


def _weights(ages: np.ndarray, h: np.ndarray, beta: float) -> np.ndarray:
    """The weight in I^beta f of f at each of these ages, which are ``h`` apart."""
    powers = ages**beta
    whole = -np.diff(powers) / beta  # the kernel's integral over each step
    moment = -np.diff(powers * ages) / (beta + 1)
    older = (moment - ages[1:] * whole) / np.where(h > 0, h, 1)
    return np.asarray(np.append(older, 0) + np.append(0, whole - older)) / math.gamma(beta)


def linear_solution(
    matrix: np.ndarray, y0: np.ndarray, derivative: Derivative, t: np.ndarray
) -> np.ndarray:
    """Solve ``D y = matrix y`` by inverting its Laplace transform on Talbot's contour.

    With K = a + b s^-beta, the transform is (1 - K matrix)^-1 y0/s. The contour must enclose its
    poles, as it does if the matrix is triangular with a negative diagonal.
    """
    a, b, beta = derivative.integral_form(len(y0))
    angle = np.pi * np.arange(1, _TALBOT_NODES) / _TALBOT_NODES
    cot = 1 / np.tan(angle)
    contour = 0.4 * _TALBOT_NODES * np.append(1, angle * (cot + 1j))
    slope = np.append(0.5, 1 + 1j * (angle + (angle * cot - 1) * cot))
    s = contour[:, None, None] / t[:, None]  # (nodes, times, 1)
    system = np.eye(len(y0)) - (a + b * s**-beta)[..., None] * matrix
    transform = np.linalg.solve(system, (y0 / s)[..., None])[..., 0]
    return np.asarray(0.4 / t * np.einsum("k,kti->it", np.exp(contour) * slope, transform).real)


def delayed_decay(rate: float, lag: float, derivative: Derivative, t: float) -> float:
    """Solve ``D y = -rate y(t - lag)`` from y = 1 by its finite series.

    With K = a + b s^-beta, the transform is the sum over j of (-rate K)^j e^(-(j - 1) s lag)/s.
    The binomial theorem turns K^j into powers of s, and each is the transform of a power of t.
    """
    with mpmath.workdps(60):  # the terms alternate, and are far larger than their sum
        a, b, beta = (mpmath.mpf(x[0]) for x in derivative.integral_form(1))
        total = mpmath.mpf(1)
        for j in range(1, int(t / lag) + 2):
            since = t - (j - 1) * mpmath.mpf(lag)
            for i in range(j + 1):
                power = since ** (i * beta) / mpmath.gamma(1 + i * beta)
                total += mpmath.mpf(-rate) ** j * math.comb(j, i) * a ** (j - i) * b**i * power
        return float(total)
