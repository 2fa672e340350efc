"""Comparisons in an equation, in a form that SymPy can hold and round-off cannot upset.

A side of a comparison may itself hold cases, as a count of the lockdowns so far does. SymPy would
rewrite the comparison as a list of every combination of them, 2^n for a sum of n. So inside a
comparison each `sympy.Piecewise` becomes `Cases`, which means the same and is left alone.
"""

from itertools import chain
from typing import Any

import sympy

#: Values this close, relatively, are equal. It is the default of `math.isclose`.
ROUND_OFF = 1e-9


class Cases(sympy.Function):  # type: ignore[misc,unused-ignore]
    """``Cases(a, p, b, q, ...)`` is a if p is met, else b if q is met, and so on."""

    is_commutative = True

    @classmethod
    def eval(cls, *args: Any) -> sympy.Expr | None:
        """The value, once enough is known to choose it."""
        for value, condition in zip(args[::2], args[1::2], strict=True):
            if condition is not sympy.false:
                return value if condition is sympy.true else None
        return sympy.nan

    def _as_piecewise(self, printer: Any) -> str:
        pieces = zip(self.args[::2], self.args[1::2], strict=True)
        return str(printer._print(sympy.Piecewise(*pieces, evaluate=False)))

    # SymPy's printers look for these names.
    _numpycode = _pythoncode = _mpmathcode = _latex = _sympystr = _as_piecewise


def compare(relation: Any, left: sympy.Expr, right: sympy.Expr) -> Any:
    """The condition ``relation(left, right)``, for a relation such as `sympy.Lt`."""
    left, right = (side.replace(sympy.Piecewise, _as_cases) for side in (left, right))
    if relation not in (sympy.Eq, sympy.Ne):
        return relation(left, right)
    # In floating point 0.1 + 0.2 is not 0.3, nor is a slider's third stop. Close must do.
    terms = (*sympy.Add.make_args(left), *sympy.Add.make_args(right))
    size = sympy.Add(*(term**2 for term in terms))
    is_close = (left - right) ** 2 <= ROUND_OFF**2 * size
    return is_close if relation is sympy.Eq else sympy.Not(is_close)


def _as_cases(*pieces: Any) -> sympy.Expr:
    return Cases(*chain.from_iterable(pieces))
