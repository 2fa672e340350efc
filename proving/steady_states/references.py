"""Where a model settles, by SciPy, and whether a point is an equilibrium, by mpmath.

The equations are read from Python's syntax tree, so that a published model's text is not evaluated.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy
from scipy.integrate import LSODA

from proving.trials import NoReference

#: The relative error that a listed state may have.
TOLERANCE = 1e-6

_DIGITS = 400  # enough that no term of a model is lost beside another, even exp(300)
_ZERO = mpmath.mpf(10) ** -60  # a rate that is 0 in any units
_NEWTON_STEPS = 12
_FOR_EVER = 1e9
_MOST_STEPS = 6000
_GONE = 1e-12  # of its peak, below which a state has died out

_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
    ast.Eq: sympy.Eq,
    ast.NotEq: sympy.Ne,
    ast.And: sympy.And,
    ast.Or: sympy.Or,
}
_FUNCTIONS = {"ln": sympy.log, "abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max} | {
    name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "tanh", "sin", "cos", "floor")
}


def read(text: str, known: Mapping[str, Any]) -> sympy.Expr:
    """Text as exact SymPy. ``known`` gives a number, an expression or more text for some names."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(number):
                return sympy.Rational(repr(number))
            case ast.Name(marked):
                meaning = known.get(name := marked.removeprefix("_"), sympy.Symbol(name))
                return meaning if isinstance(meaning, sympy.Expr) else read(str(meaning), known)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                return _OPERATIONS[type(op)](value(left), value(right))
            case ast.UnaryOp(op, operand):
                return _OPERATIONS[type(op)](value(operand))
            case ast.BoolOp(op, operands):
                return _OPERATIONS[type(op)](*map(value, operands))
            case ast.IfExp(test, body, other):
                return value(body if value(test) else other)
            case ast.Call(ast.Name(marked), arguments):
                return _FUNCTIONS[marked.removeprefix("_")](*map(value, arguments))
        raise KeyError(node)

    # The mark lets a name be one of Python's own words, such as lambda.
    marked = re.sub(r"(?<![\w.])(?!(?:if|else|and|or)\b)(?=[A-Za-z_])", "_", text)
    try:
        return value(ast.parse(marked.replace("^", "**").strip(), mode="eval").body)
    except (KeyError, SyntaxError, TypeError, RecursionError) as error:
        raise NoReference(f"The reference cannot read {text[:60]}: {error!r}") from None


@dataclass(frozen=True)
class Rates:
    """A right-hand side with its numbers put in, at t = 0, less the states that only count."""

    states: list[str]
    expressions: list[sympy.Expr]

    @staticmethod
    def of(equations: Mapping[str, str], known: Mapping[str, Any]) -> "Rates":
        """Read the equations, with parameters and definitions from ``known``."""
        rates = {x: read(text, {"t": 0, **known}) for x, text in equations.items()}
        while unused := set(rates) - {x.name for f in rates.values() for x in f.free_symbols}:
            rates = {x: f for x, f in rates.items() if x not in unused}
        return Rates(list(rates), list(rates.values()))

    def _compiled(self, module: str) -> Any:
        unknowns = list(map(sympy.Symbol, self.states))
        return sympy.lambdify([unknowns], self.expressions, module, dummify=True, docstring_limit=0)

    def settled(self, start: Mapping[str, float]) -> dict[str, float] | None:
        """The equilibrium at which the solution from ``start`` ends, if it ends at one."""
        f, y0 = self._compiled("numpy"), np.array([start[x] for x in self.states], dtype=float)
        atol = 1e-30 * np.where(y0 > 0, y0, y0.max())
        solver = LSODA(lambda t, y: f(np.maximum(y, 0)), 0, y0, _FOR_EVER, rtol=1e-8, atol=atol)
        peak = y0
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                if solver.status == "running":
                    solver.step()
                    peak = np.maximum(peak, solver.y)
        if solver.status != "finished" or not np.isfinite(solver.y).all():
            return None
        end = np.where(np.abs(solver.y) > _GONE * peak, solver.y, 0)
        state = dict(zip(self.states, end.tolist(), strict=True))
        return state if end.min() >= 0 and self.is_equilibrium(state) else None

    def is_equilibrium(self, state: Mapping[str, float]) -> bool:
        """Whether a true zero lies within the tolerance. A state at 0 may be off by round-off.

        It is sought by the Gauss-Newton method, which a conserved total does not disturb.
        """
        f = self._compiled("mpmath")
        point = [mpmath.mpf(state[x]) for x in self.states]
        least = _GONE / TOLERANCE * (max(map(abs, point)) or 1)

        def rates(change: Any) -> Any:
            y = list(point)
            for k, share in zip(moving, change, strict=True):
                y[k] += share * (y[k] or least)
            return mpmath.matrix(f(y))

        with mpmath.workdps(_DIGITS):
            try:
                moving = [k for k, rate in enumerate(f(point)) if point[k] or rate]
                change, tiny = [0] * len(moving), mpmath.mpf(10) ** (-_DIGITS // 2)
                for _ in range(_NEWTON_STEPS):
                    residual = rates(change)
                    if mpmath.norm(residual) < _ZERO:
                        return True
                    steps = (np.eye(len(moving), dtype=object) * tiny + change).tolist()
                    J = mpmath.matrix([list((rates(x) - residual) / tiny) for x in steps]).T
                    damping = mpmath.eye(len(moving)) * tiny * mpmath.mnorm(J, 1) ** 2
                    step = mpmath.lu_solve(J.T * J + damping, J.T * residual)
                    change = list(mpmath.matrix(change) - step)
                    if not max(map(abs, change)) <= TOLERANCE:
                        return False
            except ZeroDivisionError:
                return False
        return False
