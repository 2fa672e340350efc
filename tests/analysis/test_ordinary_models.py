"""Kinds of model that a reader may bring, each against a value worked by hand."""

import ast
import re

import numpy as np
import pytest
import sympy

import hbvlab as hb
from tests.analysis.textbook import build

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = "(S + I + R)"


def model_of(equations, parameters=None, initial=None, infected="I"):
    start = initial and dict(zip(equations, initial, strict=True))
    return hb.Model(equations, parameters, start, infected.split())


def vaccination(incidence=f"beta*S*I/{N}", initial=None, births="mu", **changes):
    equations = {
        "S": f"{births}*{N} - {incidence} - (mu + nu)*S",
        "I": f"{incidence} - (mu + gamma + d)*I",
        "R": "gamma*I + nu*S - mu*R",
    }
    values = {"beta": 0.5, "mu": 0.02, "gamma": 0.1, "d": 0.01, "nu": 0.03}
    return model_of(equations, values | changes, initial)


def advice(error, argument):
    """The value that an error message suggests for an argument."""
    return ast.literal_eval(re.search(rf"{argument}=([\[{{].*?[\]}}])", str(error.value))[1])


def formula_value(model):
    formula = hb.r0_formula(model)
    return float(formula.subs({sympy.Symbol(x): v for x, v in model.parameters.items()}))


@pytest.mark.parametrize(("m1", "m2"), [(0.01, 0.05), (0.06 / 3, 0.06 * 2 / 3), (1 / 70, 1 / 30)])
def test_births_that_equal_deaths_to_round_off(m1, m2):
    equations = {"S": "b*(S+I) - 2*S*I + 0.5*I - (m1+m2)*S", "I": "2*S*I - (0.5+m1+m2)*I"}
    model = model_of(equations, {"m1": m1, "m2": m2, "b": m1 + m2}, [0.9, 0.1])
    found, exit_rate = hb.equilibria(model), 0.5 + m1 + m2
    assert hb.r0(model) == pytest.approx(2 / exit_rate)
    assert formula_value(model) == pytest.approx(2 / exit_rate)
    assert found.complete
    assert [x.state["I"] for x in found] == pytest.approx([0, 1 - exit_rate / 2])
    assert [x.stability() for x in found] == ["unstable", "stable"]


def test_shares_that_add_up_to_one_to_round_off():
    equations = {
        "S": f"p*mu*{N} - 2*S*I - mu*S",
        "I": "2*S*I - (0.4 + mu)*I",
        "R": f"q*mu*{N} + 0.4*I - mu*R",
    }
    model = model_of(equations, {"p": 2 / 3, "q": 1 / 3, "mu": 0.1}, [0.9, 0.1, 0])
    assert hb.r0(model) == pytest.approx(8 / 3)
    assert [x.state["S"] for x in hb.equilibria(model)] == pytest.approx([2 / 3, 0.25])


@pytest.mark.parametrize("births", [0.0201, 0.0199, 0.02 + 1e-10])
@pytest.mark.parametrize("incidence", ["beta*S*I", f"beta*S*I/{N}"])
def test_a_population_that_grows_or_shrinks_has_no_r0_but_that_of_a_moment(births, incidence):
    model = vaccination(incidence, [1, 0, 0], "b", b=births)
    with pytest.raises(hb.ModelError, match="no steady size") as error:
        hb.r0(model)
    state = advice(error, "disease_free")
    assert state["S"] == pytest.approx(births / (births + 0.03))
    if abs(births - 0.02) > 1e-6:
        with pytest.warns(UserWarning, match="not at rest"):
            assert hb.r0(model, disease_free=state) == pytest.approx(0.5 * state["S"] / 0.13)


@pytest.mark.parametrize("initial", [None, [40, 1, 0]])
def test_births_in_proportion_with_deaths_from_the_disease(initial):
    model = vaccination(initial=initial)
    assert hb.r0(model) == pytest.approx(0.2 / 0.13)
    assert hb.sensitivity(model)["nu"] == pytest.approx(-0.6)
    assert hb.r0_formula(model) == model.parse("beta*mu/((gamma + mu + d)*(mu + nu))")


def test_the_infected_count_towards_a_population_that_only_the_disease_shrinks():
    model = vaccination("beta*S*I", [40, 1, 0])
    assert hb.r0(model) == pytest.approx(41 * 0.2 / 0.13)
    (free,) = found = hb.equilibria(model)
    assert (free.state["S"], found.complete) == (pytest.approx(16.4), False)


@pytest.mark.parametrize("function", [hb.r0, hb.equilibria])
def test_the_state_that_an_error_suggests_is_at_rest(function):
    model = vaccination("beta*S*I")
    with pytest.raises(hb.ModelError, match="not isolated") as error:
        function(model)
    state = advice(error, "disease_free")
    assert hb.r0(model, disease_free=state) == pytest.approx(0.2 / 0.13)
    assert hb.equilibria(model, disease_free=state)[0].state["S"] == pytest.approx(0.4)


def test_a_conserved_total_cancels_from_the_formula():
    model = vaccination(initial=[40, 1, 0], d=0)
    assert hb.r0_formula(model) == model.parse("beta*mu/((gamma + mu + d)*(mu + nu))")


def test_a_stated_state_that_moves_is_named_and_followed():
    model = vaccination().replace(disease_free={"S": 1})
    with pytest.warns(UserWarning, match="S' = -0.03"):
        assert hb.r0(model) == pytest.approx(0.5 / 0.13)
    with pytest.warns(UserWarning, match="moves to"):
        assert hb.sensitivity(model)["nu"] == pytest.approx(-0.6)
    assert hb.threshold(model.replace(nu=0), "nu", (0, 1)) == pytest.approx(0.01 / 0.13 - 0.02)
    at_rest = vaccination("beta*S*I").replace(disease_free={"S": 4, "R": 6})
    assert hb.sensitivity(at_rest)["nu"] == pytest.approx(-0.6)


def test_a_carrier_that_is_not_listed_as_infected_is_named():
    model = hb.papers.farman_slicvr.model.replace(alpha=0, infected=["L", "I"])
    with pytest.raises(hb.ModelError, match="through C") as error:
        hb.r0(model)
    assert hb.r0(model.replace(infected=advice(error, "infected"))) == pytest.approx(2.454390)


@pytest.mark.parametrize("form", ["k*({})", "({})/k", "0.3*({})", "k^0.9*({})", "({})/(1 + S)"])
def test_a_factor_on_every_equation_changes_nothing(form):
    for base in (build("vertical"), hb.papers.farman_slicvr.model):
        equations = {x: form.format(f) for x, f in base.equations.items()}
        model = hb.Model(equations, base.parameters | {"k": 3}, base.initial, base.infected)
        assert hb.r0(model) == pytest.approx(hb.r0(base))


def test_a_factor_of_its_own_on_each_equation_changes_nothing():
    base = build("vertical")
    equations = {x: f"k_{x}*({f})" for x, f in base.equations.items()}
    values = base.parameters | {"k_S": 2, "k_I": 3, "k_R": 5}
    model = hb.Model(equations, values, None, ["I"])
    assert hb.r0(model, disease_free={"S": 1}) == pytest.approx(0.9 / 0.23)


@pytest.mark.parametrize("births", ["mu", "mu*(S + I + C + R)"])
@pytest.mark.parametrize("power", ["0.455", "n"])
def test_a_share_with_a_limit_at_zero(births, power):
    share = f"(f + (1 - f)*exp(-0.645*(beta*I)^-{power}))"
    equations = {
        "S": f"{births} - beta*S*(I + C) - mu*S",
        "I": "beta*S*(I + C) - (4 + mu)*I",
        "C": f"{share}*4*I - mu*C",
        "R": f"(1 - {share})*4*I - mu*R",
    }
    values = {"beta": 1, "mu": 0.02, "f": 0.05, "n": 0.455}
    model = model_of(equations, values, [0.9, 0.1, 0, 0], "I C")
    assert hb.r0(model) == pytest.approx(11 / 4.02)
    assert formula_value(model) == pytest.approx(11 / 4.02)
    assert [x.stability() for x in hb.equilibria(model)] == ["unstable", "stable"]


@pytest.mark.parametrize(
    "counters", [{"D": "0.01*I"}, {"D": "0.02*S"}, {"D": "0.005*S*I", "Years": "D"}]
)
def test_counters_are_set_aside(counters):
    equations = {"S": "1 - 0.005*S*I - 0.02*S", "I": "0.005*S*I - 0.13*I", "R": "0.1*I - 0.02*R"}
    free, endemic = found = hb.equilibria(model_of(equations | counters))
    assert (endemic.state["S"], endemic.state["I"]) == pytest.approx((26, 0.48 / 0.13))
    assert (found.complete, endemic.counters) == (True, tuple(counters))
    assert "counter" in found.note
    assert (free.stability(), endemic.stability(), len(free.eigenvalues)) == (
        "unstable",
        "stable",
        3,
    )
    assert endemic.is_stable(hb.Caputo([0.9, 0.8, 0.7] + [1] * len(counters)))


def test_a_counter_that_a_conserved_total_fixes_is_kept():
    (end,) = hb.equilibria(hb.Model({"x": "-x", "D": "x"}, initial={"x": 2, "D": 1}))
    assert end.state == {"x": 0, "D": 3}


def test_an_earlier_call_does_not_change_the_method():
    equations = {"S": "1 - 9*S*I/(1 + I^p) - S^p", "I": "9*S*I/(1 + I^p) - I^p"}
    model = model_of(equations, {"p": 8})
    assert not hb.equilibria(model).complete
    assert hb.equilibria(model.replace(p=1)).complete


def vectors(births="m", initial=(999, 1, 5000, 0), **changes):
    equations = {
        "S": "mu*(S + I) - a*S*W/(S + I) + g*I - mu*S",
        "I": "a*S*W/(S + I) - (g + mu + d)*I",
        "M": f"{births}*(M + W) - a*M*I/(S + I) - m*M",
        "W": "a*M*I/(S + I) - m*W",
    }
    values = {"mu": 0.01, "a": 0.3, "g": 0.08, "d": 0.01, "m": 0.1}
    return model_of(equations, values | changes, initial, "I W")


def test_hosts_and_vectors_each_keep_their_number():
    assert hb.r0(vectors()) == pytest.approx(45**0.5)
    with pytest.raises(hb.ModelError, match="not isolated"):
        hb.r0(vectors(initial=None))


@pytest.mark.parametrize("births", [0.09, 0.11])
def test_vectors_with_no_steady_number_do_not_give_zero(births):
    with pytest.raises(hb.ModelError, match=r"\bM\b.*no steady size"):
        hb.r0(vectors("b", b=births))


def test_r0_is_zero_where_everybody_is_immune():
    assert hb.r0(build("leaky vaccine").replace(p=1, e=1)) == 0


def test_cells_that_multiply_and_absorb_virus_under_therapy():
    equations = {
        "X": "r*X*(1 - (X + Y)/K) - (1 - u)*b*X*V - c*X*Y",
        "Y": "0.1*Y*(1 - (X + Y)/K) + (1 - u)*b*X*V + c*X*Y - a*Y",
        "V": "k*Y - V - (1 - u)*b*X*V",
    }
    values = {"r": 1, "K": 2e11, "u": 0.5, "b": 1e-11, "c": 1e-12, "a": 0.5, "k": 10}
    assert hb.r0(model_of(equations, values, None, "Y V")) == pytest.approx(10.4)


def test_a_share_of_the_incidence_that_is_written_apart():
    equations = {"S": "1 - 4*S*I - S", "E": "4*S*I - p*4*S*I - 2*E", "I": "p*4*S*I + E - I"}
    assert hb.r0(model_of(equations, {"p": 0.25}, None, "E I")) == pytest.approx(2.5)


@pytest.mark.parametrize(
    "equations",
    [
        {"I": "b*I*(1 - I) - (g + m)*I"},
        {"S": "m - b*S*I - m*S", "I": "b*S*I - (g + m)*I"},
        {"S": "0.7*m - b*S*I/0.7 - m*S", "I": "b*S*I/0.7 - (g + m)*I"},
    ],
)
def test_r0_of_one_to_round_off_has_one_marginal_equilibrium(equations):
    model = model_of(equations, {"g": 0.1, "m": 0.2, "b": 0.1 + 0.2})
    assert [x.stability() for x in hb.equilibria(model)] == ["marginal"]


def test_a_kink_at_zero_takes_the_slope_on_the_positive_side_and_a_jump_is_refused():
    equations = {"S": "1 - 3*S*max(I, 0) - S", "I": "3*S*max(I, 0) - 2*I"}
    assert hb.r0(model_of(equations)) == pytest.approx(1.5)
    with pytest.raises(hb.ModelError, match="jump"):
        hb.r0(model_of({"S": "1 - 3*S*I - S", "I": "3*S*I - I - 0.1*(I > 0)"}))


def test_new_infections_that_give_no_threshold_are_refused():
    equations = {"S": "1 - S", "I": "-I + 0.5*J", "J": "0.5*I - J"}
    model = model_of(equations, infected="I J").replace(new_infections={"I": "1.3*J", "J": "1.3*I"})
    with pytest.raises(hb.ModelError, match="no threshold"):
        hb.r0(model)


def test_a_disease_free_state_that_repels_without_the_infection_is_flagged():
    with pytest.warns(UserWarning, match="unstable even without"):
        assert hb.r0(model_of({"S": "S - 1 - S*I", "I": "S*I - 2*I"})) == pytest.approx(0.5)


def test_a_point_that_fails_its_residual_is_not_returned(monkeypatch):
    from hbvlab.analysis.equilibria import steady_states

    wrong = steady_states.SteadyStates([np.array([1.001])], [], True, np.zeros((0, 1)))
    monkeypatch.setattr(steady_states, "solve_exactly", lambda *_: wrong)
    (only,) = found = hb.equilibria(hb.Model({"x": "1 - x"}))
    assert (only.state["x"], found.complete) == (pytest.approx(1), False)


def test_the_state_suggested_for_a_closed_population_holds_everybody():
    with pytest.raises(hb.ModelError, match="not isolated") as error:
        hb.r0(build("closed sir"))
    assert advice(error, "disease_free") == {"S": 1}


def test_r0_falls_to_zero_with_the_births():
    model = hb.papers.muhafzan_sir.model
    assert hb.r0(model.replace(Lambda=0)) == 0
    assert hb.r0_formula(model.replace(Lambda=0)) == hb.r0_formula(model)
    swept = hb.sweep(model, {"Lambda": [0, 0.088]})
    assert swept["R0"].tolist() == pytest.approx([0, hb.r0(model)])


@pytest.mark.parametrize("births", ["b", "b*(1 - I)", f"b*{N}", "b*S*(1 - S/9)"])
def test_any_kind_of_births_may_be_turned_down_to_none(births):
    equations = {"S": f"{births} - S*I - S", "I": "S*I - 2*I", "R": "I - R"}
    assert hb.r0(model_of(equations, {"b": 0}, [1, 1, 1])) == 0


def test_a_model_with_no_births_at_all_gives_zero_and_says_what_else_to_ask():
    model = model_of({"S": "-S*I - S", "I": "S*I - 2*I"}, None, [6, 1])
    with pytest.warns(UserWarning, match="Nobody is born") as told:
        assert hb.r0(model) == 0
    assert "disease_free={'S': 6}" in str(told[0].message)


def test_births_in_numbers_that_nearly_balance_the_deaths_are_refused():
    equations = {"S": f"0.0199*{N} - S*I - 0.02*S", "I": "S*I - 0.12*I", "R": "0.1*I - 0.02*R"}
    with pytest.raises(hb.ModelError, match="no steady size"):
        hb.r0(model_of(equations, None, [1, 1, 1]))


def test_r0_is_zero_where_no_vectors_are_born():
    assert hb.r0(vectors("b", b=0)) == 0


def test_under_standard_incidence_r0_keeps_its_value_as_the_births_fall_to_none():
    equations = {"S": f"b - 8*S*I/{N} - 4*S", "I": f"8*S*I/{N} - 2*I", "R": "I + 3*S - R"}
    assert hb.r0(model_of(equations, {"b": 0})) == pytest.approx(1)


def test_growth_that_is_slow_but_above_round_off_conserves_nothing():
    model = vaccination("beta*S*I", [1, 0, 0], "b", b=0.02 + 1e-10, d=0)
    assert [sum(x.state.values()) for x in hb.equilibria(model)] == [0]


def test_initial_values_do_not_fix_the_split_between_groups_that_the_infection_mixes():
    equations = {"S": "0.5*I - 4*S*I", "V": "0.5*I - V*I", "I": "4*S*I + V*I - I"}
    with pytest.raises(hb.ModelError, match="not isolated"):
        hb.r0(model_of(equations, None, [0.5, 0.4, 0.1]))


def test_a_slope_that_is_only_round_off_is_marginal():
    model = model_of({"I": "b*I*(1 - I) - (g + m)*I"}, {"g": 0.1, "m": 0.2, "b": 0.3})
    assert [x.stability() for x in hb.equilibria(model)] == ["marginal"]
