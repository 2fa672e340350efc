"""The rules by which a claim gets its verdict.

Each printed entry is read (`reading`) and set against the model's value, and against those of the
paper's own formulas, of guessed slips and of other plausible inputs. An entry agrees, is
contradicted, or is in doubt. `_decide` turns these outcomes into one of four verdicts. An author is
told that a result does not follow only if no fair reading of it agrees.
"""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import sympy

from hbvlab.arrays import Array
from hbvlab.claims import reasons
from hbvlab.claims.comparison import Comparison, align, entries, out_of_reach, spread
from hbvlab.claims.formulas import Formula, FormulaValue, names_in, put_in, value_of
from hbvlab.claims.printed import Quantity, Word, write
from hbvlab.claims.reading import Printed, read
from hbvlab.claims.statement import is_ordered
from hbvlab.claims.times import possible_times
from hbvlab.errors import DataError

if TYPE_CHECKING:
    from hbvlab.claims.claim import Claim

HOLDS = "holds"
FORMULA_ONLY = "follows from the paper's truncated series or formula, but not from its model"
DOES_NOT_FOLLOW = "does not follow"
CANNOT_BE_CHECKED = "cannot be checked"

#: The four verdicts of an audit.
VERDICTS = (HOLDS, FORMULA_ONLY, DOES_NOT_FOLLOW, CANNOT_BE_CHECKED)


@dataclass(frozen=True)
class Entry:
    """One printed value beside the computed one, as text and, for formulas, as expressions."""

    label: str
    printed: str
    computed: str = ""
    gap: float | None = None
    expressions: tuple[sympy.Expr | None, sympy.Expr | None] = (None, None)


@dataclass(frozen=True)
class Judgement:
    """A verdict, its reason, and the entries to show with them."""

    verdict: str
    reason: str
    entries: tuple[Entry, ...]
    gap: float | None = None


@dataclass(frozen=True)
class _Evidence:
    """Every comparison that a claim asks for, at one reading of its times."""

    model: Comparison
    formulas: list[Comparison]
    slips: list[Comparison]
    plausible: list[Comparison]
    remark: str

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Smallest for the reading of the times that is most favourable to the paper."""
        return not self.model.agrees, not any(c.agrees for c in self.formulas), self.fewest_misses

    @property
    def fewest_misses(self) -> int:
        """How many numbers differ in their digits, under the source that does best."""
        return min(len(source.inexact) for source in (self.model, *self.formulas, *self.slips))


@dataclass
class _NoValue(Exception):
    """A printed formula is set against a number, and one of its names has no value."""

    reason: str
    computed: str


def judge(claim: Claim) -> Judgement:
    """Compare a claim's printed and computed values."""
    given = entries(claim.printed)
    if not given:
        raise DataError("no printed value is given")
    if claim.computed is None:
        listed = tuple(_entry(label, read(value)) for label, value in given.items())
        return Judgement(CANNOT_BE_CHECKED, claim.note or "No value was computed.", listed)
    try:
        evidence = _evidence(claim, None, "") if claim.times is None else _timed(claim)
    except _NoValue as missing:
        listed = tuple(_entry(label, read(value)) for label, value in given.items())
        if len(listed) == 1:
            listed = (replace(listed[0], computed=missing.computed),)
        return Judgement(CANNOT_BE_CHECKED, missing.reason, listed)
    verdict, reason = _decide(evidence, claim)
    model = evidence.model
    shown = tuple(
        _entry(label, entry, model.values[label], model.gaps.get(label))
        for label, entry in model.printed.items()
    )
    if isinstance(claim.printed, sympy.MatrixBase):  # a whole Jacobian would bury what differs
        count = f"{len(shown)} entries"
        shown = tuple(e for e in shown if e.label in model.misses) or (Entry("", count, count),)
    return Judgement(verdict, reason, shown, model.gap if model.gaps else None)


def _decide(evidence: _Evidence, claim: Claim) -> tuple[str, str]:
    model, others, note = evidence.model, evidence.plausible, claim.note
    cases = [model, *others]
    source = reasons.origin(model, evidence.formulas, evidence.slips) if model.misses else ""
    may_advise = claim.ordered is None and claim.times is None and bool(model.misses)
    is_reproduced = any(formula.agrees for formula in evidence.formulas)
    only_order = may_advise and model.in_any_order().agrees
    if all(case.agrees for case in cases):
        verdict, note = HOLDS, ""
        sentences = [reasons.agreement(model)]
        if model.is_reordered:
            sentences.append(reasons.REORDERED)
        if others:
            sentences.append(f"It holds in all {len(cases)} cases tried.")
    elif not model.agrees and not model.misses:
        verdict, sentences = CANNOT_BE_CHECKED, [reasons.doubt(model)]
    elif model.misses and (convention := reasons.other_convention(claim.statement, model)):
        verdict, sentences = CANNOT_BE_CHECKED, [convention]
    elif only_order and _is_ordered(claim) is None and not is_reproduced:
        verdict, sentences = CANNOT_BE_CHECKED, [reasons.ORDER_COUNTS]
    elif others and not out_of_reach(cases):
        verdict, sentences = CANNOT_BE_CHECKED, [reasons.dependence(model, others), source]
    else:
        verdict = FORMULA_ONLY if is_reproduced else DOES_NOT_FOLLOW
        sentences = [reasons.disagreement(model)]
        if only_order:
            sentences.append(reasons.ORDER_COUNTS)
        if others:
            sentences.append(reasons.failure_throughout(cases))
        sentences.append(source)
    return verdict, " ".join(filter(None, [*sentences, evidence.remark, note]))


def _is_ordered(claim: Claim) -> bool | None:
    """Whether the order of the entries counts, or None if that is in doubt."""
    if claim.ordered is not None:
        return claim.ordered
    return claim.times is not None or is_ordered(claim.statement, claim.printed)


def _evidence(claim: Claim, times: Array | None, remark: str) -> _Evidence:
    """Make every comparison, at the given times if the claim is a table."""

    def evaluated(result: Any) -> Any:
        if not callable(result) or isinstance(result, sympy.Basic):
            return result
        if times is None:
            raise DataError("a function of time is given, so add the printed times as times=")
        return result(times)

    computed = evaluated(claim.computed)
    printed = spread(claim.printed, computed)
    in_any_order = _is_ordered(claim) is False or (
        claim.ordered is None and printed is not claim.printed and "±" in str(claim.printed)
    )
    targets = align(printed, computed)
    has_formulas = any(map(names_in, targets.values()))
    parsed = {
        label: _read_against(value, targets[label], claim, has_formulas, in_any_order)
        for label, value in entries(printed).items()
    }
    # Rounding to n significant digits changes a value by up to 5 parts in 10^n.
    allowance = 5 * 10.0**-claim.working_digits if claim.working_digits else 0.0

    def compare(source: str, result: Any) -> Comparison:
        paired = align(printed, evaluated(result))
        values = {label: _accepted(parsed[label], value, claim) for label, value in paired.items()}
        comparison = Comparison(str(source), parsed, values, allowance)
        return comparison.in_any_order() if in_any_order else comparison

    def compare_all(results: Mapping[str, Any]) -> list[Comparison]:
        return [compare(*item) for item in results.items()]

    return _Evidence(
        compare("the model", computed),
        compare_all(claim.formulas),
        compare_all(claim.slips),
        compare_all(claim.plausible),
        " ".join(filter(None, [remark, _remark_on_values(list(parsed.values()))])),
    )


def _read_against(
    value: Any, target: Any, claim: Claim, has_formulas: bool, in_any_order: bool
) -> Printed:
    """Read a printed entry in the way that suits `target`, the value that it is set against."""
    choices = tuple(claim.choices)
    if isinstance(value, str) and isinstance(target, str) and not _is_digits(target):
        return Word(value, choices)  # even if it could be a bound, as "positive" could
    entry = read(value, bool(names_in(target)) or (has_formulas and in_any_order), choices)
    if not isinstance(entry, Formula):
        return entry
    parameters = claim.parameters or getattr(target, "parameters", {})
    formula = replace(entry, where=claim.where, parameters=parameters)
    if not _is_computed_number(target, has_formulas, claim.parameters is not None):
        return formula
    if unknown := names_in(put_in(formula.expression, claim.where)) - parameters.keys():
        raise _NoValue(
            f"Only a number was computed, and no value is given for {', '.join(sorted(unknown))}. "
            "Add parameters=model.parameters to compare the two at those values.",
            write(complex(target)),
        )
    return value_of(formula)


def _is_digits(text: str) -> bool:
    return text.strip().lstrip("-+").replace(".", "", 1).isdecimal()


def _is_computed_number(target: Any, has_formulas: bool, has_parameters: bool) -> bool:
    """Whether `target` is a value at the parameters. An exact constant is a formula like any."""
    if isinstance(target, sympy.Expr):
        return not has_formulas and target.has(sympy.Float)
    is_exact = has_formulas and isinstance(target, int)
    return has_parameters and isinstance(target, numbers.Complex) and not is_exact


def _accepted(entry: Printed, value: Any, claim: Claim) -> Any:
    """A computed value in the form that its entry needs: for a number, at the parameters."""
    if isinstance(entry, Quantity) and names_in(value):
        parameters = claim.parameters or getattr(claim.computed, "parameters", {})
        value = put_in(put_in(value, claim.where), parameters)
    return entry.accept(value)


def _remark_on_values(parsed: list[Printed]) -> str:
    """Say so if formulas were compared by their values alone."""
    by_value = [entry for entry in parsed if isinstance(entry, FormulaValue)]
    if not by_value:
        return ""
    if len(parsed) > 1:
        return "The formulas were compared at these parameters only."
    value = write(by_value[0].value)
    return f"The formula was compared at these parameters only, where it gives {value}."


def _timed(claim: Claim) -> _Evidence:
    """Use the printed times, unless a grid that they may stand for explains the values better."""
    if not callable(claim.computed):
        raise DataError("with times=, computed must be a function of an array of times")
    (_, times), *grids = possible_times(claim.times)
    as_printed = _evidence(claim, times, "")
    readings = []
    for remark, grid in grids:
        with suppress(ValueError):  # the grid ends after the solution does
            readings.append(_evidence(claim, grid, remark))
    # Among so many grids one may come close by chance, so it must give most entries to the digit.
    convincing = [reading for reading in readings if reading.fewest_misses < len(times) / 2]
    return min([as_printed, *convincing], key=lambda reading: reading.rank)


def _entry(label: str, printed: Printed, value: Any = None, gap: float | None = None) -> Entry:
    computed = "" if value is None else printed.show(value)
    if isinstance(printed, Formula):
        return Entry(label, printed.text, computed, expressions=(printed.expression, value))
    if isinstance(printed, FormulaValue):
        return Entry(label, printed.text, computed, expressions=(printed.expression, None))
    return Entry(label, printed.text, computed, gap)
