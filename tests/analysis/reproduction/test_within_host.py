import ast
import math

import pytest

import hbvlab as hb

VALUES = {"d": 0.01, "b": 2e-10, "p": 5e8, "delta": 0.035, "c": 0.7, "u": 0.3, "v": 0.2}
UNTREATED = 2e-10 * 5e8 / (0.035 * 0.7)


@pytest.mark.parametrize(
    ("production", "share"),
    [
        ("(1 - u)*p*I", 0.7),
        ("p*I - u*p*I", 0.7),
        ("(1 - u)*(1 - v)*p*I", 0.56),
        ("(1 - u - v)*p*I", 0.5),
        ("(1 - u^0.5)*p*I", 1 - math.sqrt(0.3)),
        ("(1 - 0.3)*p*I", 0.7),
        ("(1 - u)*p*I/(1 + v*I)", 0.7),
        ("(1 - u)*p*exp(-v)*I(t - 1)", 0.7 * math.exp(-0.2)),
        ("(1 - u*step(t - 5))*p*I", 0.7),
    ],
)
@pytest.mark.parametrize("infection", ["b*T*V", "(1 - v)*b*T*V"])
def test_a_drug_that_cuts_production_does_not_make_it_an_infection(production, share, infection):
    equations = {"T": "d - d*T - new", "I": "new - delta*I", "V": f"{production} - c*V"}
    model = hb.Model(equations, VALUES, infected=["I", "V"], definitions={"new": infection})
    blocked = 0.8 if "v" in infection else 1
    assert hb.r0(model, at=10) == pytest.approx(UNTREATED * share * blocked)


CELLS = {"s": 10, "d": 0.01, "beta": 0.001, "a": 0.5, "k": 20, "u": 3, "e": 0.1}
BASIC = {"x": "s - d*x - beta*x*v", "y": "beta*x*v - a*y", "v": "k*y - u*v"}
PLAIN = 0.001 * 1000 * 20 / (0.5 * 3)


@pytest.mark.parametrize(
    ("factor", "share"),
    [
        ("(1 - e*D)", 0.8),
        ("(1 - 0.9*D/(1 + D))", 0.4),
        ("(1 - e*D^1.5/(1 + D^1.5))", 1 - 0.1 * 2**1.5 / (1 + 2**1.5)),
        ("exp(-e*D)", math.exp(-0.2)),
        ("(1 + e*D)", 1.2),
        ("(1 - e*D)*(1 - e*D/(1 + D))", 0.8 * (1 - 0.2 / 3)),
    ],
)
@pytest.mark.parametrize("rate", ["beta", "k"])
def test_a_drug_with_its_own_equation_scales_r0_by_the_share_it_leaves(factor, share, rate):
    equations = {name: f.replace(rate, f"{factor}*{rate}") for name, f in BASIC.items()}
    model = hb.Model(equations | {"D": "1 - D/2"}, CELLS, infected=["y", "v"])
    assert hb.r0(model) == pytest.approx(PLAIN * share)


def test_virus_that_antibody_binds_and_frees_is_no_new_infection():
    equations = BASIC | {
        "v": "k*y - u*v - e*A*v + 10*X",
        "A": "1 - d*A - e*A*v + 10*X",
        "X": "e*A*v - 10*X - a*X",
    }
    clearance = 3 + 0.1 * 100 * 0.5 / 10.5
    model = hb.Model(equations, CELLS, infected=["y", "v", "X"])
    assert hb.r0(model) == pytest.approx(PLAIN * 3 / clearance)


def test_a_case_that_takes_a_free_bed_is_no_new_infection():
    equations = {
        "S": "s - beta*S*(I + H) - d*S",
        "I": "beta*S*(I + H) - a*I - e*I*B",
        "H": "e*I*B - u*H",
        "B": "k - B - e*I*B",
    }
    model = hb.Model(equations, CELLS, infected=["I", "H"])
    assert hb.r0(model) == pytest.approx((1 + 2 / 3) / (0.5 + 2))


def test_absorbed_virus_still_infects():
    equations = {
        "x": "s - d*x - beta*x*v - beta*x*y",
        "y": "beta*x*v + beta*x*y - a*y",
        "v": "k*a*y - u*v - beta*x*v",
    }
    assert hb.r0(hb.Model(equations, CELLS, infected=["y", "v"])) == pytest.approx(20 / 4 + 2)


def test_target_cells_may_be_the_remainder_of_a_fixed_number():
    equations = {"y": "(1 - e)*beta*(T - y)*v - a*y", "v": "k*y - u*v"}
    model = hb.Model(equations, CELLS | {"T": 1000}, infected=["y", "v"])
    assert hb.r0(model) == pytest.approx(0.9 * PLAIN)


def test_a_remainder_may_be_infected_into_two_stages():
    equations = {
        "I": "(1 - e)*k*S*(I + C) - u*I",
        "C": "e*k*S*(I + C) + d*C - a*C",
        "R": "I - d*R",
    }
    model = hb.Model(equations, CELLS, infected=["I", "C"], definitions={"S": "1 - I - C - R"})
    assert hb.r0(model) == pytest.approx(20 * (0.9 / 3 + 0.1 / 0.49))


def test_crowding_of_cells_that_division_cures_is_no_new_infection():
    equations = BASIC | {
        "x": "s*(x + 2*y)*(1 - (x + y)/1000) - d*x - beta*x*v",
        "y": "beta*x*v - s*y*(1 - (x + y)/1000) - a*y",
    }
    model = hb.Model(equations, CELLS, infected=["y", "v"])
    assert hb.r0(model) == pytest.approx(0.001 * 999 * 20 / (3 * 0.51))


@pytest.mark.parametrize("made", ["40*I*(1 - V/4000)", "40*I - 0.01*I*V"])
def test_virus_that_is_read_as_a_vector_is_announced_with_advice_that_works(made):
    equations = {"T": "10 - 0.01*T - 1e-4*T*V", "I": "1e-4*T*V - 0.5*I", "V": f"{made} - 2*V"}
    model = hb.Model(equations, infected=["I", "V"])
    with pytest.warns(UserWarning, match="R0 is 2, with V read as vectors.* it is 4:") as caught:
        hb.r0(model)
    advice = str(caught[0].message).partition("new_infections=")[2].partition("}")[0] + "}"
    assert hb.r0(model.replace(new_infections=ast.literal_eval(advice))) == pytest.approx(4)


@pytest.mark.parametrize(
    ("infection", "rate"),
    [("(1 - u)*b*S*I", 0.8), ("(b*S*I - u*b*S*I)", 0.8), ("S*(1 - exp(-b*I))", 1)],
)
def test_a_closed_population_whose_r0_was_released_keeps_it(infection, rate):
    equations = {"S": f"-{infection}", "I": f"{infection} - 0.3*I", "R": "0.3*I"}
    model = hb.Model(equations, {"b": 1, "u": 0.2}, {"S": 0.99, "I": 0.01, "R": 0}, ["I"])
    assert hb.r0(model) == pytest.approx(rate / 0.3)
    assert hb.equilibria(model)[0].state == pytest.approx({"S": 1, "I": 0, "R": 0})
