"""R0, the flows and the proofreader's silence belong to a model, and not to how it is typed."""

import numpy as np
import pytest
import sympy

import hbvlab as hb
from benchmarks import slip_models, slips
from hbvlab.equations.flows import flows
from proving.analysis import forms
from proving.analysis.specimens import KINDS, Specimen
from tests.analysis.textbook import TEXTBOOK, build

SOUND = slip_models.MODELS | slip_models.FURTHER_MODELS


def model_of(x):
    arguments = x.equations, x.parameters, x.initial, x.infected
    return hb.Model(*arguments, disease_free=x.disease_free or None)


def specimen_of(model, r0=None):
    equations = {name: str(f) for name, f in model.equations.items()}
    arguments = dict(model.parameters), dict(model.initial), list(model.infected)
    return Specimen(equations, *arguments, r0, [])


def in_every_form(specimen):
    random = np.random.default_rng(0)
    return {form.__name__: model_of(form(specimen, random)) for form in forms.SINGLE}


@pytest.mark.parametrize("kind", KINDS)
def test_generated_models(kind):
    specimen = kind(np.random.default_rng(5))
    for name, model in in_every_form(specimen).items():
        assert hb.r0(model) == pytest.approx(specimen.r0, rel=1e-9), name
        assert hb.check(model) == [], name


@pytest.mark.parametrize("title", TEXTBOOK)
def test_textbook_models(title):
    right = TEXTBOOK[title][-1]
    for name, model in in_every_form(specimen_of(build(title))).items():
        assert hb.check(model) == [], name
        if right is not None and (title, name) != ("reduced sis", "in_numbers"):
            assert hb.r0(model) == pytest.approx(right, rel=1e-9), name


@pytest.mark.parametrize("title", SOUND)
def test_no_form_of_a_sound_model_raises_an_alarm(title):
    infected, lines = SOUND[title]
    plain = slips.build(slips.read(lines), infected)
    factors = np.random.default_rng(1).uniform(0.3, 1, len(plain.parameters)).round(2)
    values = dict(zip(plain.parameters, factors * plain.parameter_values, strict=True))
    for name, model in in_every_form(specimen_of(plain.replace(parameters=values))).items():
        assert hb.check(model) == [], name


@pytest.mark.parametrize("form", [forms.multiplied_out, forms.one_fraction, forms.in_reverse])
@pytest.mark.parametrize("title", ["millions", "leaky vaccine", "cholera", "media", "within host"])
def test_the_arrows_are_the_same(title, form):
    plain = build(title)
    other = model_of(form(specimen_of(plain), None))
    first, second = (
        {(x.source, x.target): x.rate for x in flows(model.system, model.infected)}
        for model in (plain, other)
    )
    assert first.keys() == second.keys()
    assert all(sympy.simplify(first[ends] - second[ends]) == 0 for ends in first)


def test_absorbed_virus_under_a_drug_with_the_brackets_multiplied_out():
    equations = {
        "X": "5 - 0.1*X - b*X*V + u*b*X*V",
        "Y": "b*X*V - u*b*X*V - 0.5*Y",
        "V": "10*Y - 2*V - b*X*V + u*b*X*V",
    }
    model = hb.Model(equations, {"b": 0.02, "u": 0.3}, infected=["Y", "V"])
    assert hb.r0(model) == pytest.approx(20 * 0.7 / 2.7)


@pytest.mark.parametrize(
    "chance", ["1 - exp(-b*I/N)", "1 - (1 + b*I/(2*N))^-2", "1 - exp(-b*I/(S + I))"]
)
@pytest.mark.parametrize("size", [1, 1e7])
def test_a_chance_of_infection_that_multiplying_out_tears_in_two(chance, size):
    equations = {"S": f"m*N - c*S*({chance}) - m*S", "I": f"c*S*({chance}) - g*I"}
    values = {"m": 0.1, "N": size, "c": 2, "b": 0.75, "g": 0.5}
    plain = hb.Model(equations, values, {"S": size, "I": 0}, ["I"])
    for name, model in ({"plain": plain} | in_every_form(specimen_of(plain))).items():
        assert hb.r0(model) == pytest.approx(3), name


@pytest.mark.parametrize(
    ("equations", "right"),
    [
        ({"I": "0.9*I*(1 - I) - 0.2*I"}, 4.5),
        ({"I": "0.9*I*(N - I)/N - 0.2*I", "N": "1 - 0.1*N - 0.1*I"}, 4.5),
        ({"I": "0.9*I*(1 - I - 0.5*V) - 0.2*I", "V": "1 - I - 2*V - 0.45*V*I"}, 3.375),
        ({"I": "3*I*(1 - I)/(1 + 0.5*I) - 2*I"}, 1.5),
        ({"I": "0.0009*I*(1000 - I) - 1.8*I"}, 0.5),
        (
            {"I": "0.5*I - 0.9*I^2 + 0.4*J - 0.4*I*J", "J": "0.4*I - 0.4*I*J + 0.5*J - 0.9*J^2"},
            3.25,
        ),
    ],
)
def test_a_remainder_in_numbers(equations, right):
    infected = [name for name in equations if name in "IJ"]
    assert hb.r0(hb.Model(equations, infected=infected)) == pytest.approx(right)


@pytest.mark.parametrize("rate", ["b", "3"])
def test_a_chance_of_infection_on_a_remainder(rate):
    model = hb.Model({"I": f"{rate}*(1 - exp(-I))*(1 - I) - 2*I"}, {"b": 3}, infected=["I"])
    assert hb.r0(model) == pytest.approx(1.5)


def test_where_numbers_have_merged_infection_and_recovery_the_term_is_asked_for():
    model = hb.Model({"I": "0.7*I - 0.9*I^2"}, infected=["I"])
    with pytest.raises(hb.ModelError, match="new_infections="):
        hb.r0(model)
    assert hb.r0(model.replace(new_infections={"I": "0.9*I*(1 - I)"})) == pytest.approx(4.5)
