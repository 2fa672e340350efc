"""R0, the flows and the proofreader's silence belong to a model, and not to how it is typed."""

import re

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


@pytest.mark.parametrize(
    ("equation", "right"),
    [
        ("0.2*I*(1 - I) - 0.2*I", 1),
        ("0.9*I*(1 - I/N) - 0.2*I", 4.5),
        ("0.9*I*(N - I)/N - 0.2*I", 4.5),
        ("0.9*(1 - u)*I*(1 - I) - 0.2*I", 0.45),
        ("0.9*I*(1 - I) - 0.2*I - 0.1*I/(1 + I)", 3),
    ],
)
def test_the_bracket_parts_infection_from_recovery_whatever_else_has_a_name(equation, right):
    model = hb.Model({"I": equation}, {"N": 100, "u": 0.9}, infected=["I"])
    assert hb.r0(model) == pytest.approx(right)


CELLS = {"T": "s - d*T - b*T*V", "I": "b*T*V - a*I"}
RATES = {"s": 10, "d": 0.01, "b": 2e-5, "a": 0.05, "k": 5, "c": 2}

#: Terms that look like others once they are multiplied out. Each R0 is worked out by hand.
LOOK_ALIKES = {
    "capsids that fill up": (
        CELLS | {"D": "k*I*(1 - D/K) - (e + a)*D", "V": "e*D - c*V"},
        RATES | {"K": 50, "e": 0.6},
        "I D V",
        0.02 * (5 / 0.05) * (0.6 / 0.65) / 2,
    ),
    "a pool of cccDNA": (
        CELLS | {"C": "f*D*(1 - C/K) - m*C", "D": "k*I + g*C - (f + e)*D", "V": "e*D - c*V"},
        RATES | {"f": 0.1, "K": 50, "m": 0.3, "g": 0.5, "e": 0.6},
        "I C D V",
        0.02 * (5 / 0.05) * 0.6 / (0.7 - 0.5 * 0.1 / 0.3) / 2,
    ),
    "virus that all cells absorb": (
        CELLS | {"V": "k*I - c*V - b*(T + I)*V"},
        RATES,
        "I V",
        0.02 * (5 / 0.05) / 2.02,
    ),
    "vectors as a remainder": (
        CELLS | {"Z": "k*I*(M - Z - V) - (e + c)*Z", "V": "e*Z - c*V"},
        RATES | {"M": 30, "e": 0.6},
        "I Z V",
        (0.02 * (5 * 30 / 0.05) * (0.6 / 2.6) / 2) ** 0.5,
    ),
    "crowding of every stage": (
        {
            "S": "a*S - (b + g*(S + E + I))*S - beta*S*I",
            "E": "beta*S*I - (k + b + g*(S + E + I))*E",
            "I": "k*E - (alpha + b + g*(S + E + I))*I",
        },
        {"a": 1, "b": 0.5, "g": 0.25, "beta": 80, "k": 13, "alpha": 73},
        "E I",
        160 * (13 / 14) / 74,
    ),
    "crowding of the births": (
        {
            "S": "b*(S + (1 - q)*I)*(1 - (S + I)/K) - d*S - beta*S*I",
            "I": "q*b*I*(1 - (S + I)/K) + beta*S*I - (d + a)*I",
        },
        {"b": 1, "q": 0.4, "K": 100, "d": 0.2, "beta": 0.02, "a": 0.3},
        "I",
        1.6 / (0.5 - 0.4 * 0.2),
    ),
    "shares of a population that the disease thins": (
        {"S": "b - b*S - beta*S*I + a*S*I", "I": "beta*S*I - (b + g + a)*I + a*I**2"},
        {"b": 0.03, "beta": 0.9, "a": 0.1, "g": 0.2},
        "I",
        0.9 / 0.33,
    ),
    "two saturations": (
        {
            "S": "A - (b - c*I/(m + I))*S*I - d*S",
            "I": "(b - c*I/(m + I))*S*I - (g + d)*I - r*I/(1 + a*I)",
        },
        {"A": 5, "b": 0.004, "c": 0.002, "m": 30, "d": 0.02, "g": 0.1, "r": 0.2, "a": 0.5},
        "I",
        1 / 0.32,
    ),
}


@pytest.mark.parametrize("title", LOOK_ALIKES)
def test_terms_that_look_like_others(title):
    equations, parameters, infected, right = LOOK_ALIKES[title]
    specimen = Specimen(equations, parameters, {}, infected.split(), right, [])
    models = in_every_form(specimen)
    models["both"] = model_of(forms.in_numbers(forms.one_fraction(specimen, None), None))
    for name, value in parameters.items():
        typed = {x: re.sub(rf"\b{name}\b", str(value), f) for x, f in equations.items()}
        others = {x: y for x, y in parameters.items() if x != name}
        models[f"a number for {name}"] = hb.Model(typed, others, infected=infected.split())
    for name, model in models.items():
        assert hb.r0(model) == pytest.approx(right, rel=1e-9), name
        assert hb.check(model) == [], name


def test_recoveries_that_numbers_have_merged_with_infections_raise_no_alarm():
    model = hb.Model({"I": "0.9*I*(1 - I - R) - 0.2*I", "R": "0.2*I - 0.05*R"}, infected=["I"])
    assert hb.check(model) == []


def test_a_state_that_the_population_circles_is_not_called_stable():
    equations = {
        "S": "S*(1 - S/10) - S*P/(1 + S) - S*I",
        "P": "S*P/(1 + S) - 0.5*P",
        "I": "S*I - 2*I",
    }
    with pytest.warns(UserWarning, match="disease-free") as caught:
        assert hb.r0(hb.Model(equations, infected=["I"])) == pytest.approx(0.5)
    told = " ".join(str(x.message) for x in caught)
    assert "It is 5 at disease_free={'S': 10}" in told
    assert "it is stable" not in told


def test_the_infection_of_a_remainder_is_one_arrow():
    model = hb.Model(CELLS | {"V": "k*I*(M - V) - c*V"}, RATES | {"M": 30}, infected=["I", "V"])
    rates = {(x.source, x.target): x.rate for x in flows(model.system, model.infected)}
    assert rates["V", None] == model.parse("c*V")


def test_where_numbers_have_merged_infection_and_recovery_the_term_is_asked_for():
    model = hb.Model({"I": "0.7*I - 0.9*I^2"}, infected=["I"])
    with pytest.raises(hb.ModelError, match="new_infections="):
        hb.r0(model)
    assert hb.r0(model.replace(new_infections={"I": "0.9*I*(1 - I)"})) == pytest.approx(4.5)
