"""A limit on symbolic work, so that no notebook hangs inside SymPy."""

import inspect
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

Result = TypeVar("Result")

#: Python calls allowed by default: a second or two of SymPy.
BUDGET = 2_000_000
_HOUSEKEEPING = ("importlib", "_frozen_importlib", "weakref", "_weakrefset")


class TooHard(Exception):
    """A symbolic step used up its budget. The caller falls back to numerics."""


class _Spent(BaseException):
    """Not an ``Exception``, so that SymPy's own handlers let it through."""


def within_budget(function: Callable[..., Result], *args: Any, budget: int = BUDGET) -> Result:
    """Return ``function(*args)``, or raise `TooHard` after ``budget`` Python calls.

    Counting calls, not seconds, gives the same outcome on a fast and a slow machine, and while a
    debugger waits at a breakpoint. It cannot interrupt a single huge integer operation; the
    equation parser's limits keep those out.

    The count uses this thread's profile hook, and leaves the trace hook to debuggers and coverage.
    A profiler that holds the hook is paused, and so sees the whole step as one call.
    """
    left = [budget]

    def count(frame: FrameType, event: str, argument: object) -> None:
        if event == "call":
            left[0] -= 1
            if left[0] < 0 and _can_be_stopped(frame):
                raise _Spent

    previous: Any = sys.getprofile()
    count.left = left  # type: ignore[attr-defined]
    sys.setprofile(count)
    try:
        return function(*args)
    except (_Spent, RecursionError):
        raise TooHard("The symbolic computation is too large.") from None
    finally:
        if hasattr(previous, "left"):  # this step is a part of a larger one, which pays for it
            previous.left[0] -= budget - left[0]
        sys.setprofile(previous if callable(previous) else None)
        if hasattr(previous, "enable"):  # cProfile's hook is written in C, and sets itself
            previous.enable()


def _can_be_stopped(frame: FrameType) -> bool:
    """Python ignores an error raised while a generator is closed or an import lock is released."""
    return (
        not frame.f_code.co_flags & inspect.CO_GENERATOR
        and frame.f_code.co_name not in ("__del__", "<module>")
        and not frame.f_globals.get("__name__", "").startswith(_HOUSEKEEPING)
    )
