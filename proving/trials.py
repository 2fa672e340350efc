"""A family of cases, and what can come of trying one."""

import time
import traceback
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

import hbvlab as hb


class Outcome(Enum):
    """How a case ended. The values head the columns of the report."""

    RIGHT = "Right"
    #: hbvlab said that floating point cannot hold the answer, and the reference agrees.
    OUT_OF_RANGE = "Rightly refused"
    #: hbvlab raised one of its own errors, although there is an answer.
    REFUSED = "Refused"
    #: A wrong answer, or an error that is not one of hbvlab's own.
    WRONG = "Wrong"
    #: The reference cannot vouch for its own answer, as for a chaotic model.
    UNJUDGED = "No reference"


class Wrong(Exception):
    """hbvlab gave a wrong answer. The message says by how much."""


class RightlyRefused(Exception):
    """hbvlab refused, and the reference shows that the reason it gave is true."""


class NoReference(Exception):
    """The case cannot be judged."""


@dataclass
class Case:
    """One case while it is tried."""

    random: np.random.Generator
    #: In a family of published models, this case's entry in the file.
    published: dict[str, Any] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)

    def note(self, *lines: str) -> None:
        """Keep lines of Python that reproduce the case. They are printed if it fails."""
        self.lines.extend(lines)


@dataclass(frozen=True)
class Family:
    """A kind of question.

    Attributes
    ----------
    name : str
        A group and a member, such as ``"solve: births"``.
    trial : callable
        Tries one case.
    share : float
        The family has this many cases for each of ``--count``. A costly one takes fewer.
    is_published : bool
        If set, it has one case for each published model instead.
    """

    name: str
    trial: Callable[[Case], None]
    share: float = 1.0
    is_published: bool = False


@dataclass(frozen=True)
class Result:
    """What came of a case, and the CPU seconds that it took with its reference."""

    outcome: Outcome
    reason: str
    lines: list[str]
    seconds: float


def try_case(family: Family, seed: int, number: int, published: dict[str, Any]) -> Result:
    """Try one case. It depends on the seed, the family's name and its number, and nothing else."""
    random = np.random.default_rng([seed, zlib.crc32(family.name.encode()), number])
    case, began = Case(random, published), time.process_time()
    outcome, reason = Outcome.RIGHT, ""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a warning does not excuse a wrong number
            family.trial(case)
    except RightlyRefused as error:
        outcome, reason = Outcome.OUT_OF_RANGE, str(error)
    except NoReference as error:
        outcome, reason = Outcome.UNJUDGED, str(error)
    except Wrong as error:
        outcome, reason = Outcome.WRONG, str(error)
    except (hb.ModelError, hb.SolverError, hb.DataError) as error:
        # No family has a solution that blows up, so to say that is a wrong answer.
        outcome = Outcome.WRONG if "blows up" in str(error) else Outcome.REFUSED
        reason = f"{type(error).__name__}: {error}"
    except Exception:
        outcome, reason = Outcome.WRONG, traceback.format_exc(limit=-3)
    return Result(outcome, reason, case.lines, time.process_time() - began)
