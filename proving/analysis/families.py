"""The families that ask for R0, the equilibria and the proofreader's findings."""

import math
from functools import partial

import hbvlab as hb
from proving.analysis.forms import FORMS
from proving.analysis.networks import NEAR_THRESHOLD
from proving.analysis.specimens import KINDS, Kind, Specimen, State
from proving.trials import Case, Family, NoReference, Wrong

#: Some forms print their numbers to 15 digits, and a difference of rates loses a few more.
_R0_AGREES = 1e-8
_STATE_AGREES = 1e-6
#: A published model's disease-free state may leave out its first few cases.
_PUBLISHED_AGREES = 1e-5


def _is_near(found: State, right: State, size: float) -> bool:
    nothing = 1e-12 * size
    return all(
        math.isclose(found[name], value, rel_tol=_STATE_AGREES, abs_tol=nothing)
        for name, value in right.items()
    )


def _judge(case: Case, specimen: Specimen, form: str) -> set[str]:
    """Hold one form to the known answers, and give the kinds of alarm that it raises."""
    case.lines[:] = [f"# {form}", specimen.source()]
    model = hb.Model(
        *(specimen.equations, specimen.parameters, specimen.initial, specimen.infected),
        disease_free=specimen.disease_free or None,
    )
    if not math.isclose(r0 := hb.r0(model), specimen.r0, rel_tol=_R0_AGREES):
        raise Wrong(f"R0 is {r0}, and should be {specimen.r0}.")
    found, right = [point.state for point in hb.equilibria(model)], specimen.equilibria
    size = max(specimen.initial.values())
    is_met = all(any(_is_near(x, point, size) for x in found) for point in right)
    if not is_met or len(found) != len(right):
        raise Wrong(f"The equilibria are {found},\nand should be {right}.")
    return {finding.kind for finding in hb.check(model)}


def in_every_form(kind: Kind, case: Case) -> None:
    """R0 and the equilibria are right in every form, and no form of a sound model is faulted."""
    plain = kind(case.random)
    while abs(plain.r0 - 1) <= NEAR_THRESHOLD:
        plain = kind(case.random)
    forms = {"plain": plain} | {form.__name__: form(plain, case.random) for form in FORMS}
    for name, specimen in forms.items():
        if alarms := _judge(case, specimen, name):
            raise Wrong(f"hb.check raises a false alarm: {', '.join(sorted(alarms))}.")


def published(case: Case) -> None:
    """A published model, against the R0 that came with it."""
    entry, right = case.published, case.published["reference"].get("R0")
    if right is None:
        raise NoReference("The model has no single R0.")
    keys = ("parameters", "initial", "definitions", "infected", "disease_free")
    arguments = {key: entry[key] for key in keys if key in entry}
    case.note(f"model = hb.Model({entry['equations']}, **{arguments})", "hb.r0(model, at=0)")
    found = hb.r0(hb.Model(entry["equations"], **arguments), at=0)
    if not math.isclose(found, right, rel_tol=_PUBLISHED_AGREES):
        raise Wrong(f"R0 is {found}, and should be {right}.")


FAMILIES = [
    *(
        Family(f"analysis: {kind.__name__.replace('_', ' ')}", partial(in_every_form, kind))
        for kind in KINDS
    ),
    Family("published: R0", published, is_published=True),
]
