import numpy as np
import pytest
from scipy import stats

import hbvlab as hb

ZEROS = {"a": 0, "b": 0, "c": 0}


def of(formula, ranges, **options):
    """The sensitivities of a formula, as the final value of a state that grows at that rate."""
    model = hb.Model({"y": formula}, ZEROS, {"y": 0})
    return hb.global_sensitivity(model, ranges, "final y", t_end=1, **options)


def test_sobol_indices_of_the_ishigami_function():
    ranges = dict.fromkeys("abc", (-np.pi, np.pi))
    table = of("sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)", ranges, method="sobol", samples=2000)
    own = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    shared = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    exact = {"first": own, "total": own + shared * np.array([1, 0, 1])}
    for name, part in exact.items():
        share = part / (own.sum() + shared)
        np.testing.assert_allclose(table[name], share, atol=0.02)
        assert ((table[f"{name}_low"] <= share) & (share <= table[f"{name}_high"])).all()
    assert table.attrs["runs"] == 5 * 2048
    assert [x.get_text() for x in table.plot().get_yticklabels()] == ["c", "b", "a"]


def test_prcc_of_normal_inputs_against_its_closed_form_and_its_intervals_cover():
    # For normal data a rank correlation is (6/pi) arcsin(r/2).
    r = 6 / np.pi * np.arcsin(np.array([1, -2]) / np.sqrt(5) / 2)
    exact = [*(r / np.sqrt(1 - r[::-1] ** 2)), 0]
    ranges = dict.fromkeys("abc", stats.norm())
    np.testing.assert_allclose(of("a - 2*b", ranges, samples=4000)["prcc"], exact, atol=0.03)
    tables = [of("a - 2*b", ranges, samples=100, seed=seed) for seed in range(60)]
    covered = np.mean([(x["low"] <= exact) & (exact <= x["high"]) for x in tables], axis=0)
    assert (covered > 0.85).all()


def test_prcc_intervals_cover_for_a_product_of_uniform_inputs():
    # The residuals are far from normal here, and Fisher's interval alone covers about 80%.
    ranges = {"a": (0.7, 1.3), "b": (0.2, 0.4), "c": (0.65, 0.75)}
    many = np.random.default_rng(0).uniform(*np.transpose(list(ranges.values())), (200_000, 3))
    inverse = np.linalg.inv(stats.spearmanr(many, many.prod(axis=1)).statistic)
    exact = -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * np.diag(inverse)[:-1])
    tables = [of("a*b*c", ranges, samples=100, seed=seed) for seed in range(60)]
    assert np.mean([(x["low"] <= exact) & (exact <= x["high"]) for x in tables]) > 0.9


def test_prcc_is_unchanged_by_a_monotonic_scale_and_blind_to_a_parabola():
    ranges = dict.fromkeys("ab", (-1, 1))
    plain, scaled = (of(text, ranges, samples=300) for text in ("a + b^2", "exp(a + b^2)"))
    np.testing.assert_allclose(plain, scaled)
    assert plain.loc["b", "low"] < 0 < plain.loc["b", "high"]
    assert of("a", ranges, samples=50)["prcc"].tolist() == pytest.approx([1, 0])


def test_r0_as_a_product_of_log_normal_factors():
    model = hb.Model({"S": "1 - b*S*I - S", "I": "b*S*I - g*I"}, {"b": 1, "g": 1}, infected=["I"])
    ranges = {"b": stats.lognorm(0.3), "g": stats.lognorm(0.2)}
    table = hb.global_sensitivity(model, ranges, method="sobol", samples=256)
    exact = np.expm1([0.09, 0.04]) / np.expm1(0.13)
    np.testing.assert_allclose(table["first"], exact, atol=0.04)


@pytest.mark.filterwarnings("ignore::hbvlab.analysis.sweeps.SweepWarning")
@pytest.mark.parametrize(
    ("formula", "ranges", "options", "message"),
    [
        ("a", {"a": (0, 1)}, {"method": "sobel"}, "nearest is 'sobol'"),
        ("a", {"a": (0, 1), "b": (1, 1)}, {}, "does not vary"),
        ("a", {"a": (0, 1)}, {"samples": 5}, "at least 11"),
        ("a", {"a": (0, 1)}, {"level": 95}, "between 0 and 1"),
        ("1 + b", {"a": (0, 1)}, {}, "nothing affects it"),
        ("sqrt(a)", {"a": (-1, 1)}, {"samples": 20}, "10 of 20 runs failed"),
    ],
)
def test_a_bad_request_is_refused(formula, ranges, options, message):
    with pytest.raises(hb.ModelError, match=message):
        of(formula, ranges, **options)


def from_the_top(ax):
    return [label.get_text() for label in ax.get_yticklabels()][::-1]


@pytest.fixture(scope="module")
def ranked():
    model = hb.Model({"y": "-4*a + b + 2*c"}, {"a": 0, "b": 0, "c": 0}, {"y": 0})
    ranges = dict.fromkeys("abc", (0, 1))
    return hb.global_sensitivity(model, ranges, "final y", t_end=1, samples=100, progress=False)


@pytest.mark.parametrize(
    ("change", "order"),
    [
        (lambda table: table, "acb"),
        (lambda table: table.sort_values("prcc"), "abc"),
        (lambda table: table.sort_values("prcc", ascending=False).head(2), "cb"),
        (lambda table: table.sort_index(ascending=False).copy(), "cba"),
        (lambda table: table[table.prcc > 0], "cb"),
        (lambda table: table.loc[["b", "a"]].round(2), "ab"),
        (lambda table: table.drop(columns="p_value"), "acb"),
    ],
)
def test_a_table_keeps_its_bars_when_it_is_sorted_filtered_or_copied(ranked, change, order):
    table = change(ranked)
    ax = table.plot()
    assert from_the_top(ax) == list(order)
    assert [bar.get_width() for bar in ax.patches][::-1] == list(table.prcc[list(order)])
    assert "final y" in ax.get_xlabel()


def test_the_plots_of_pandas_are_still_there(ranked):
    table = ranked.sort_values("prcc")
    assert len(table.plot.barh(y="prcc").patches) == 3
    assert len(table.plot(kind="bar").patches) == 12
    assert len(table[["prcc", "low"]].plot().lines) == 2
    ax = table.plot()
    assert table.plot(ax) is table.plot(ax=ax) is ax


def test_the_p_value_of_an_input_without_effect_is_uniform_and_matches_the_t_test():
    ranges = dict.fromkeys("abc", (0, 1))
    tables = [of("a + b", ranges, samples=200, seed=seed) for seed in range(40)]
    r, p = np.transpose([table.loc["c", ["prcc", "p_value"]] for table in tables])
    freedom = 200 - 2 - 2  # two inputs are regressed out
    by_t_test = 2 * stats.t.sf(np.abs(r) * np.sqrt(freedom / (1 - r**2)), freedom)
    np.testing.assert_allclose(p, by_t_test, atol=0.003)
    assert stats.kstest(p, "uniform").pvalue > 0.01


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_sobol_interval_is_as_wide_as_its_level_says(level):
    """The total index of b in a + b is 1/2. The delta method gives its standard error."""
    ranges = dict.fromkeys("ab", (0, 1))
    random = np.random.default_rng(0)
    a, b, other_a, other_b = random.uniform(-0.5, 0.5, (4, 400_000))
    influence = 6 * ((b - other_b) ** 2 / 2 - ((a + b) ** 2 + (other_a + other_b) ** 2) / 4)
    expected = 2 * stats.norm.interval(level)[1] * influence.std() / np.sqrt(512)
    tables = [
        of("a + b", ranges, method="sobol", samples=512, level=level, seed=seed)
        for seed in range(4)
    ]
    width = np.mean([table["total_high"] - table["total_low"] for table in tables])
    assert width == pytest.approx(expected, rel=0.06)
