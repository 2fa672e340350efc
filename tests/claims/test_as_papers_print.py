"""Results in the forms that papers print them: no right one fails, and no wrong one holds."""

from contextlib import suppress
from itertools import permutations

import numpy as np
import pytest
import sympy

import hbvlab as hb
from hbvlab.papers import VERDICTS

HOLDS, FORMULA_ONLY, DOES_NOT_FOLLOW, CANNOT_BE_CHECKED = VERDICTS
a, b, k = sympy.symbols("a b k")


@pytest.mark.parametrize(
    ("printed", "right", "wrong"),
    [
        ("– 0.25", -0.25, 0.25),
        ("3.68 × 10⁻²", 0.0368, 0.368),
        (r"3.68\times10^{-2}", 0.0368, 0.0369),
        ("1,234,567.8", 1234567.8, 1234567),
        ("12 345", 12345.2, 12.345),
        ("≈ 2.5", 2.49, 2.7),
        ("12.5%", 0.1251, 0.127),
        ("< 1", 0.99999, 1),
        ("≤ 0.3", 0.1 + 0.2, 0.3001),
        ("> −2e-3", 0, -0.003),
        ("a saddle", "saddle point", "stable"),
        ("unstable", "saddle", "LAS"),
        (a - 0.333 * b, a - b / 3, a + b / 3),
        (12.0 * a, 12.04 * a, 12.9 * a),
        (sympy.exp(-0.667 * a), sympy.exp(-2 * a / 3), sympy.exp(-0.669 * a)),
        (sympy.Max(a, b / 4), sympy.Max(4 * a, b) / 4, a),
        (sympy.Max(a, b / 8), sympy.Max(8 * a, b) / 8, a),
    ],
)
def test_the_right_value_holds_and_a_wrong_one_does_not(printed, right, wrong):
    assert hb.Claim("x", printed, right).verdict == HOLDS
    assert hb.Claim("x", printed, wrong).verdict == DOES_NOT_FOLLOW


@pytest.mark.parametrize(
    ("printed", "computed", "why"),
    [
        ("1200", 1234, "zeros"),
        ("12,000", 12040, "zeros"),
        ("1,234", 1.234, "decimal point"),
        ("12.5%", 12.5, "percentage"),
        ("a saddle", "unstable", "not known"),
    ],
)
def test_text_with_two_readings_is_neither_confirmed_nor_contradicted(printed, computed, why):
    claim = hb.Claim("x", printed, computed)
    assert claim.verdict == CANNOT_BE_CHECKED
    assert why in claim.reason


@pytest.mark.parametrize(("printed", "computed"), [("1200", 1260), ("1000", 1400), ("10", 14)])
def test_trailing_zeros_do_not_excuse_any_gap(printed, computed):
    assert hb.Claim("x", printed, computed).verdict == DOES_NOT_FOLLOW


def test_eigenvalues_may_come_in_any_order_but_the_entries_of_a_point_may_not():
    for computed in permutations([-3, -1 - 2j, -1 + 2j]):
        assert hb.Claim("x", ["-1+2i", "-1-2i", "-3.0"], computed).verdict == HOLDS
        twice = hb.Claim("x", ["-1+2i", "-1+2i", "-3.0"], computed)
        assert twice.reason.startswith("1 of 3 entries differs")
    assert hb.Claim("Eigenvalues", ["-0.5", "-0.2"], [-0.2, -0.5]).verdict == HOLDS
    assert hb.Claim("Equilibrium", ["0.5", "0.2"], [0.2, 0.5]).verdict == DOES_NOT_FOLLOW
    assert hb.Claim("Eigenvector", ["1+2i", "1.0"], [1, 1 + 2j]).verdict == DOES_NOT_FOLLOW


def test_the_other_convention_for_r0_is_not_called_an_error():
    for printed, computed in [("4.47", 20), ("20.0", 20**0.5), (sympy.sqrt(a / b), a / b)]:
        assert hb.Claim("R0, eq. 7", printed, computed).verdict == CANNOT_BE_CHECKED
        assert hb.Claim("S(1)", printed, computed).verdict == DOES_NOT_FOLLOW
    assert hb.Claim("R0", "4.57", 20).verdict == DOES_NOT_FOLLOW
    assert hb.Claim("Sensitivity of R0", "0.250", 0.5).verdict == DOES_NOT_FOLLOW


def test_a_formula_may_name_the_definitions_of_the_papers_model():
    model = hb.Model({"I": "-k*I"}, {"a": 0.5, "b": 0.1}, {"I": 1}, definitions={"k": "a + b"})
    claims = [hb.Claim("Mean stay", printed, 1 / (a + b)) for printed in (1 / k, 2 / k)]
    assert list(hb.audit(hb.Paper("A note", model, claims)).verdict) == [HOLDS, DOES_NOT_FOLLOW]


def test_text_stays_text_in_latex():
    latex = hb.audit([hb.Claim(r"5% of R_0 & \input{x}", "1.0", 1.0)]).to_latex()
    assert r"5\% of R\_0 \& " in latex
    assert r"\input" not in latex


def test_eigenvalues_as_formulas_or_as_a_column_may_come_in_any_order_too():
    for computed in permutations([-a, -a - b, 0]):
        assert hb.Claim("Eigenvalues", [0, -(a + b), -a], computed).verdict == HOLDS
        assert hb.Claim("Eigenvalues", [0, -a, -a], computed).verdict == DOES_NOT_FOLLOW
    assert hb.Claim("Eigenvalues", sympy.Matrix([-1, -2]), [-2, -1]).verdict == HOLDS
    swapped = hb.Claim("Matrix with real eigenvalues", sympy.diag(a, b), sympy.diag(b, a))
    assert swapped.verdict == DOES_NOT_FOLLOW


@pytest.mark.parametrize(
    ("printed", "right", "wrong"),
    [
        ("0.0003", 0.000398, 0.000401),
        ("-3e-4", -0.000398, -0.00024),
        ("0.000", 0.0009, 0.0011),
        ("0.12345678901234567", 0.12345678901299, 0.12345679),
        ("1/3", 1 / 3, 0.334),
        ("−2/3", -2 / 3, 2 / 3),
        (r"$-\frac{1}{4}$", -0.25, 0.25),
        ("1½", 1.5, 0.5),
        ("1 in 8", 0.125, 0.14),
        ("4.2/100,000", 4.23e-5, 4.4e-5),
        ("10−3", 0.001, 5),
        ("1–5 × 10³", 2000, 6000),
        ("500–2 × 10³", 600, 400),
        ("−0.5 ± 0.3𝑖", -0.5 - 0.3j, -0.5),
        ("2.5 (80% uncertainty interval 2.1–2.9)", 2.5, 3),
        ("≈ 1/3", 0.335, 0.36),
        ("about 1,200", 1234, 1300),
        ("10⁻³", 0.001, 0.02),
        ("-10^{4}", -1e4, 1e4),
        ("1.25 × 10 −3", 0.00125, 0.0125),
        (r"$1.25\,\times\,10^{-3}$", 0.00125, 0.0125),
        ("1.25*10**(-3)", 0.00125, 0.0125),
        ("1.25D-03", 0.00125, 0.0125),
        ("1.25e-003", 0.00125, 0.0125),
        ("2.5e-120", 2.5e-120, 2.5e-12),
        ("2·5", 2.51, 10),
        ("0.123 456 7", 0.12345672, 0.1234),
        (r"12.5\%", 0.125, 0.135),
        ("12.5 per cent", 0.125, 0.135),
        ("4.2 per 100,000", 4.2e-5, 4.2e-4),
        ("4.2 per 10^5", 4.2e-5, 4.2e-4),
        ("4.2‰", 0.0042, 0.042),
        ("2.5 million", 2_460_000, 2_400_000),
        ("2.50i", 1e-6 + 2.5j, 0.1 + 2.5j),
        ("-1 - i", -1 - 1j, -1 + 1j),
        ("-0.5 + i1.25", -0.5 + 1.25j, -0.5 + 1.35j),
        ("(-0.5 + 1.25*I)", -0.5 + 1.25j, 0.5 + 1.25j),
        ("(-1.5 + 2.5i) × 10^-3", -0.0015 + 0.0025j, -1.5 + 0.0025j),
        (2j, 2j, 3j),
        ("-1.0 ± 2.0i", -1 - 2j, -1 - 3j),
        ("-1 ± 2i", [-1 - 2j, -1 + 2j], [-1 + 2j, -1 + 2j]),
        (["-1 ± 2i"], [-1 - 2j, -1 + 2j], [1 - 2j, 1 + 2j]),
        (["-3.0", "-1 +/- 2i"], [-1 - 2j, -3, -1 + 2j], [-1 - 2j, -4, -1 + 2j]),
        ("±0.50", [-0.5, 0.5], [0.5, 0.5]),
        ("-1.0 ± 0.5", [-0.5, -1.5], [-0.5, -1.0]),
        ("(0.25, 0, 1,200.5)", [0.25, 0, 1200.5], [0.25, 0.1, 1200.5]),
        ("[0.4, 0.6]", [0.41, 0.6], [0.5, 0.6]),
        ("0.5 ± 0.1", 0.58, 0.65),
        ("0.5 +/- 0.1", 0.4, 0.3),
        ("(1.2 ± 0.1) × 10⁻³", 0.00125, 0.0014),
        ("12 ± 2%", 0.13, 0.16),
        ("1.23(4)", 1.26, 1.29),
        ("0.4–0.6", 0.45, 0.7),
        ("1.2-1.5e-3", 0.0013, 0.5),
        ("1e-3 to 1e-2", 0.005, 0.05),
        ("40%-60%", 0.5, 0.7),
        ("-0.6 to -0.4", -0.5, 0.5),
        ("between 2 and 3", 2.5, 4),
        ("(0.4, 0.6)", 0.5, 0.7),
        ("2.5 (95% CI: 2.1–2.9)", 2.2, 3.1),
        ("less than 1", 0.9, 1.1),
        (r"\leq 1/3", 1 / 3, 0.34),
        ("< 5%", 0.04, 6),
        ("negative", -1e-3, 1e-3),
        ("negative", "negative", "positive"),
        ("asymptotically unstable", "unstable", "stable"),
        ("locally and globally asymptotically stable", "globally stable", "unstable"),
        ("not asymptotically stable", "unstable", "stable"),
        ("locally asymptotically stable (LAS)", "stable", "unstable"),
        ("stable", "a stable focus", "a source"),
        ("stable node", "a globally stable node", "stable spiral"),
        (sympy.Min(a, 5), sympy.Min(2 * a, 10) / 2, a),
        (a, a, sympy.Min(a, 1e6)),
        (a, a, sympy.Max(a, 1e-4)),
        (a * b, a * b, a * b / (1 + 1e-12 * b)),
        (1e-30 * a, a / 10**30, 2e-30 * a),
        (sympy.Abs(a - 5), sympy.Max(a - 5, 5 - a), 5 - a),
        ((1 - a) * sympy.sqrt(b), sympy.sqrt(sympy.expand((1 - a) ** 2 * b)), sympy.sqrt(b)),
        (0, (a + b) ** 2 / k - a * (a + 2 * b) / k - b**2 / k, 1e-40 * a),
        ((a + 0.1 * b) ** 2 - 0.01 * b**2, a**2 + a * b / 5, a**2),
        (sympy.exp(sympy.exp(a + b)), sympy.exp(sympy.exp(a)) ** sympy.exp(b), a),
    ],
)
def test_each_notation_holds_for_the_right_value_only(printed, right, wrong):
    claims = [hb.Claim("x", printed, right), hb.Claim("x", printed, wrong)]
    table = hb.audit(claims)
    assert list(table.verdict) == [HOLDS, DOES_NOT_FOLLOW]
    assert table._repr_html_()


@pytest.mark.parametrize(
    ("printed", "computed", "why"),
    [
        ("0.5", 0.59, "after one digit"),
        ("-3e4", -39000, "after one digit"),
        ("1/70", 0.0143, "denominator"),
        ("10^-3", 0.003, "order of magnitude"),
        ("0.4 to 0.6", 0.62, "ends were rounded"),
        ("1.2 ± 0.1 × 10^-3", 0.00125, "applies to both"),
        ("4.2 per 100,000", 4.2, "same unit"),
        ("10 to 20%", 15, "percentage"),
        (sympy.Float(0.333), 1 / 3, "rounded"),
        ("locally and globally stable", "stable", "does not test global"),
        ("not globally stable", "stable", "not known"),
        ("Ulam-Hyers stable", "unstable", "not known"),
        (sympy.Abs(1 - a), 1 - a, "a at most 1"),
    ],
)
def test_what_only_a_second_reading_bears_out_cannot_be_checked(printed, computed, why):
    claim = hb.Claim("x", printed, computed)
    assert claim.verdict == CANNOT_BE_CHECKED
    assert why in claim.reason


def test_a_programs_last_digits_do_not_hide_the_scheme_that_gave_them():
    claim = hb.Claim("y", "0.36603234127322950", 0.3678794, formulas={"Euler": 0.366032341273871})
    assert claim.verdict == FORMULA_ONLY
    assert "Reproduced by Euler." in claim.reason


@pytest.mark.parametrize(
    ("title", "by_default"),
    [("Eigenvalues", HOLDS), ("lambda", CANNOT_BE_CHECKED), ("E*", DOES_NOT_FOLLOW)],
)
def test_an_argument_decides_whether_order_counts_and_the_title_is_its_default(title, by_default):
    claim = hb.Claim(title, ["-1", "-2"], [-2, -1])
    assert claim.verdict == by_default
    assert "agree in another order" in claim.reason
    assert hb.Claim(title, ["-1", "-2"], [-2, -1], ordered=False).verdict == HOLDS
    assert hb.Claim(title, ["-1", "-2"], [-2, -1], ordered=True).verdict == DOES_NOT_FOLLOW
    assert hb.Claim(title, ["-1", "-3"], [-2, -1], ordered=False).verdict == DOES_NOT_FOLLOW
    assert hb.Claim(title, [0, -a, -b], [-a, -b, 0], ordered=False).verdict == HOLDS


def test_any_collection_of_formulas_is_compared_with_numbers_at_the_parameters():
    def verdict(printed, computed):
        return hb.Claim("x", printed, computed, parameters={"a": 1, "b": 4}).verdict

    assert verdict({"S": a / b, "I": 0, "R": b}, {"R": 4, "S": 0.25, "I": 0.0}) == HOLDS
    assert verdict({"S": a / b, "R": b}, {"S": 0.25, "R": 4.1}) == DOES_NOT_FOLLOW
    assert verdict([a / b, "4.0"], np.array([0.25, 4])) == HOLDS
    assert verdict(sympy.Matrix([[a, 0], [1, -b]]), np.array([[1.0, 0], [1, -4]])) == HOLDS
    assert verdict("0.25", a / b) == HOLDS
    assert verdict(0.333 * b, 4 / 3) == CANNOT_BE_CHECKED
    assert hb.Claim("Roots", [-a, -b], [-4.0, -1.0], parameters={"a": 1, "b": 4}).verdict == HOLDS


def test_a_printed_r0_may_leave_the_disease_free_state_in():
    model = hb.Model(
        {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - k*I"},
        {"A": 2, "beta": 0.01, "mu": 0.1, "gamma": 0.3},
        definitions={"k": "gamma + mu"},
        infected=["I"],
    )
    beta, mu, S, S0 = sympy.symbols("beta mu S S_0")
    r0, right = hb.r0_formula(model), model.parse("beta*S/k")
    alone = hb.Claim("R0", right, r0)
    assert alone.verdict == CANNOT_BE_CHECKED
    assert "where={'S': ...}" in alone.reason
    for value in (20, model.parse("A/mu")):
        advised = {"where": {"S": value}, "parameters": model.parameters}
        assert hb.Claim("R0", right, r0, **advised).verdict == HOLDS
        assert hb.Claim("R0", 3 * right, r0, **advised).verdict == DOES_NOT_FOLLOW
    printed = [right, beta * S0 / k, beta * S / mu, model.parse("beta*A*A/(mu*k)")]
    table = hb.audit(hb.Paper("A note", model, [hb.Claim("R0", x, r0) for x in printed]))
    assert list(table.verdict) == [HOLDS, HOLDS, DOES_NOT_FOLLOW, DOES_NOT_FOLLOW]
    assert "S = 20" in table.reason[0]
    elsewhere = hb.Claim("R0 with half vaccinated", right, r0 / 2)
    assert hb.audit(hb.Paper("A note", model, [elsewhere])).verdict[0] == CANNOT_BE_CHECKED


def test_a_formula_may_hold_a_parameters_value_in_place_of_its_name():
    N = sympy.Symbol("N")
    values = {"a": 0.5, "b": 0.25, "N": 1000, "k": 0}
    assert hb.Claim("R0", a / b, 1000 * a / (N * b)).verdict == CANNOT_BE_CHECKED
    assert hb.Claim("R0", a / b, 1000 * a / (N * b), parameters=values).verdict == HOLDS
    assert hb.Claim("R0", a / b, 900 * a / (N * b), parameters=values).verdict == DOES_NOT_FOLLOW
    assert hb.Claim("R0", a / b, (1 - k) * a / b, parameters=values).verdict == DOES_NOT_FOLLOW


def test_any_text_gives_a_verdict_or_our_error():
    pieces = [*"0123456789", *"..,--+±/()[]%e i×^<≈", "10", "e-3", " to ", "per ", "⁻²", "e299"]
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(3000):
        text = "".join(rng.choice(pieces, rng.integers(1, 8)))
        for computed in (0.5, [1 + 1j, 2]):
            with suppress(hb.DataError):
                verdicts.add(hb.Claim("R0", text, computed).to_dict()["verdict"])
    assert verdicts >= {HOLDS, DOES_NOT_FOLLOW}


@pytest.mark.parametrize(
    ("printed", "arguable", "wrong"),
    [
        ("0.9999", 1, 1.001),
        ("-0.999", -1, 1),
        ("2.2204e-16", 0, 1e-3),
        ("about 20", 21, 26),
        ("~50%", 0.48, 0.4),
        ("≈ 0", 1e-5, 0.3),
        ("≥ 95%", 0.9496, 0.94),
        ("1 in 5", 0.21, 0.25),
        ("1 in 1000", 1 / 1040, 1 / 1200),
        ("25 in 100", 0.253, 0.3),
        ("5/100,000", 5.2e-5, 7e-5),
        ("1000 ± 5%", 1040, 1060),
        ("10⁻³", 0.0019, 0.02),
        ("1–5 × 10³", 2, 0.5),
    ],
)
def test_a_value_that_a_reader_might_accept_is_not_contradicted(printed, arguable, wrong):
    assert hb.Claim("x", printed, arguable).verdict == CANNOT_BE_CHECKED
    assert hb.Claim("x", printed, wrong).verdict == DOES_NOT_FOLLOW


@pytest.mark.parametrize("printed", ["(0.5, 0.2)", "[0.5; 0.2]", "from 0.5 to 0.2"])
def test_two_numbers_keep_their_printed_order(printed):
    assert hb.Claim("The endemic point", printed, [0.5, 0.2]).verdict == HOLDS
    assert hb.Claim("The endemic point", printed, [0.2, 0.5]).verdict == DOES_NOT_FOLLOW


def test_a_point_is_no_interval():
    with pytest.raises(hb.DataError):
        hb.Claim("The endemic point", "(0.5, 0.2)", 0.3)


def test_a_formula_that_gives_the_printed_order_explains_it():
    claim = hb.Claim("lambda(t)", ["1.0", "2.0"], [2, 1], formulas={"eq. 3": [1, 2]})
    assert claim.verdict == FORMULA_ONLY


def test_kinds_of_bifurcation():
    assert hb.Claim("At 0.3", "saddle-node bifurcation", "fold").verdict == HOLDS
    assert hb.Claim("At 0.3", "Hopf bifurcation", "fold").verdict == DOES_NOT_FOLLOW
