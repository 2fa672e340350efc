"""Controls, the general explorer, and `explore`."""

import gc
import weakref
from types import SimpleNamespace

import ipywidgets
import numpy as np
import pytest

import hbvlab as hb
from hbvlab.display import Choice, Curve, Explorer, IntSlider, Panel, Points, Scene, Slider
from hbvlab.display.testing import drive

SIR = hb.Model(
    {"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I - mu*R"},
    {"Lambda": 0.02, "beta": 0.5, "gamma": 0.1, "mu": 0.02},
    {"S": 0.99, "I": 0.01, "R": 0},
    ["I"],
)


@pytest.mark.parametrize("seed", range(30))
def test_stops_are_ordered_and_hold_both_ends_and_the_start(seed):
    rng = np.random.default_rng(seed)
    low, start, high = np.sort(10 ** rng.uniform(-6, 6) * rng.uniform(0.01, 9, 3))
    count = int(rng.integers(3, 40))
    whole = IntSlider(*(int(v) for v in np.sort(rng.choice(90, 3, replace=False))[[0, 2, 1]]))
    for slider in (Slider(low, high, start), Slider(low, high, start, log=True), whole):
        stops = slider.stops(count)
        assert stops == sorted(set(stops))
        assert (stops[0], stops[-1]) == (slider.low, slider.high)
        assert slider.start in stops
        assert len(stops) <= count
    assert all(isinstance(stop, int) for stop in whole.stops(count))


def test_stops_respect_a_step():
    assert IntSlider(1, 9, 3, step=2).stops(40) == [1, 3, 5, 7, 9]
    assert Slider(0, 1, step=0.25).stops(40) == [0, 0.25, 0.5, 0.75, 1]


def test_reset_and_set_draw_once_and_choices_pass_their_objects():
    calls = []
    controls = {"a": Slider(0, 1, 0.5), "f": Choice({"low": min, "high": max}, max)}
    explorer = Explorer(lambda a, f: calls.append((a, f)) or Scene([]), controls)
    explorer.set(a=1, f="low")
    explorer.reset()
    assert calls == [(0.5, max), (1, min), (0.5, max)]
    with pytest.raises(ValueError, match="outside"):
        explorer.set(a=2)


def test_a_bug_is_shown_and_raised_and_a_dead_control_is_found():
    explorer = Explorer(lambda n: Scene([], f"{1 / n}"), {"n": IntSlider(0, 2, 1)})
    with pytest.raises(ZeroDivisionError):
        drive(explorer)
    assert explorer.scene is None
    assert "ZeroDivisionError" in explorer._picture.value
    dead = Explorer(lambda a, b: Scene([], f"{a}"), {"a": Slider(0, 1), "b": Slider(0, 1)})
    with pytest.raises(AssertionError, match="'b' changes nothing"):
        drive(dead)


def test_explore_reads_out_r0_and_stability():
    explorer = hb.explore(SIR, hb.Caputo(0.9), sliders={"beta": (0, 1), "I": (0, 0.5)})
    assert explorer.scene.readout == (
        f"R₀ = {0.5 / 0.12:.4g}",
        "Equilibria: disease-free unstable, endemic stable",
    )
    explorer.widgets["beta"].value = 0.06
    assert explorer.scene.readout == ("R₀ = 0.5", "Equilibria: disease-free stable")
    assert {move.control for move in drive(explorer)} == {"operator", "order", "beta", "I"}


def test_explore_draws_the_exact_solution_of_each_operator():
    explorer = hb.explore(hb.Model({"y": "-k*y"}, {"k": 1}, {"y": 1}), None, 1, {"k": (0, 5)})
    exact = {
        "Caputo": hb.mittag_leffler(-3, 0.5),
        "Caputo-Fabrizio": np.exp(-0.6) / 2.5,
        "Atangana-Baleanu": hb.mittag_leffler(-0.6, 0.5) / 2.5,
        "Conformable": np.exp(-6),
    }
    for name, value in exact.items():
        explorer.set(operator=name, order=0.5, k=3)
        start, curve = explorer.scene.panels[0].marks
        assert curve.y[-1] == pytest.approx(value, rel=1e-4)
        assert start.y[-1] == pytest.approx(np.exp(-1), rel=1e-4)


def test_a_blow_up_shows_its_message_and_the_explorer_recovers():
    model = hb.Model({"y": "k*y^2"}, {"k": 1}, {"y": 1})
    explorer = hb.explore(model, None, 2, {"k": (-1, 1)})
    with pytest.raises(hb.SolverError) as caught:
        model.solve(2, rtol=1e-6)
    assert explorer.message == str(caught.value)
    assert "hbv-message" in explorer._picture.value
    explorer.set(k=-1)
    assert explorer.message == ""
    assert explorer.scene.panels[0].marks[-1].y[-1] == pytest.approx(1 / 3, rel=1e-4)


def test_a_model_without_r0_is_still_drawn():
    closed = hb.Model({"S": "-b*S*I", "I": "b*S*I - I"}, {"b": 2}, {"S": 0.9, "I": 0.1}, ["I"])
    scene = hb.explore(closed, sliders={"b": (0, 4)}).scene
    assert scene.readout[0].startswith("No R₀")
    assert len(scene.panels[0].marks) == 4


def test_an_order_per_state_and_a_parameter_called_order():
    model = hb.Model({"x": "-order*x", "y": "x - y"}, {"order": 2}, {"x": 1, "y": 0})
    explorer = hb.explore(model, hb.Caputo([0.8, 1]), 5, {"order": (0, 3)}, switch=False)
    assert list(explorer.values.values()) == [0.8, 1, 2]
    assert len(drive(explorer)) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sliders": {"betta": (0, 1)}}, "nearest is 'beta'"),
        ({"sliders": {"beta": 3}}, r"range \(low, high\)"),
        ({"sliders": {"beta": (1, 0)}}, r"range \(low, high\)"),
        ({"sliders": {"order": (0, 1)}}, r"\(0, 1\]"),
        ({"states": ["i"]}, "nearest is 'I'"),
    ],
)
def test_explore_refuses_bad_requests(options, message):
    with pytest.raises(hb.ModelError, match=message):
        hb.explore(SIR, **options)


def test_a_campaign_that_starts_later_is_analysed_at_the_end():
    equations = {"S": "1 - S - b*(1 - u*step(t - 5))*S*I", "I": "b*(1 - u*step(t - 5))*S*I - I"}
    model = hb.Model(equations, {"b": 2, "u": 0.75}, {"S": 0.9, "I": 0.1}, ["I"])
    readout = hb.explore(model, hb.Caputo(0.8), 10, {"u": (0, 1)}).scene.readout
    assert readout == ("R₀ = 0.5 (rates frozen at t = 10)", "Equilibria: disease-free stable")


def test_the_stability_read_out_follows_the_operator_and_its_order():
    # Eigenvalues 0.1 ± i lie at 84.3°: stable under Caputo below order 0.9365 (Matignon).
    spiral = hb.Model({"x": "0.1*x - y", "y": "x + 0.1*y"}, {}, {"x": 1, "y": 0})
    explorer = hb.explore(spiral, hb.Caputo(0.9), 1)
    for operator, order, verdict in [
        ("Caputo", 0.93, "stable"),
        ("Caputo", 0.94, "unstable"),
        ("Conformable", 0.5, "unstable"),
    ]:
        explorer.set(operator=operator, order=order)
        assert explorer.scene.readout[1].split()[-1] == verdict


@pytest.mark.parametrize(
    "slider",
    [
        Slider(0, 0.6, 0.2, include=[0.05, 0.0991]),
        Slider(0, 1, step=0.25, include=0.75),
        Slider(0.02, 1, 0.05, log=True, include=np.array([0.3])),
        IntSlider(1, 9, step=2, include=[4]),
    ],
)
def test_an_included_value_is_a_stop_live_and_in_the_book(slider):
    explorer = Explorer(lambda a: Scene([], f"{a}"), {"a": slider})
    widget = explorer.widgets["a"]
    if isinstance(widget, ipywidgets.SelectionSlider):
        live = [value for _, value in widget.options]
    else:
        live = np.arange(widget.min, widget.max + widget.step / 2, widget.step)
    for value in slider.include:
        assert value in live
        assert value in slider.stops(3)
    assert len(drive(explorer)) == 2
    between = type(slider.start)(0.4321 * slider.high)
    explorer.set(a=between)
    assert explorer.scene.readout == (f"{between}",)


@pytest.mark.parametrize("include", [[2], ["0.5"], [np.nan], "0.5", None])
def test_include_takes_only_numbers_in_range(include):
    with pytest.raises(ValueError, match="include takes numbers"):
        Slider(0, 1, include=include)


def test_explore_labels_sliders_from_the_descriptions():
    model = SIR.replace(descriptions={"beta": "transmission rate", "I": "infectious"})
    own = Slider(0, 1, label="recovery", include=[0.123])
    explorer = hb.explore(model, sliders={"beta": (0, 1), "I": (0, 1), "gamma": own}, switch=False)
    labels = [widget.description for widget in explorer.widgets.values()]
    assert labels[1:] == ["β (transmission rate)", "initial I (infectious)", "recovery"]
    assert explorer.controls["gamma"].include == (0.123,)
    assert explorer.values == {"order": 1, "beta": 0.5, "I": 0.01, "gamma": 0.1}


def test_sliders_stand_in_for_missing_initial_values():
    model = hb.Model({"x": "-x", "y": "x"})
    with pytest.raises(hb.ModelError, match=r"a slider for y\. Use model.replace\(initial="):
        hb.explore(model, sliders={"x": (0, 2)})
    advised = hb.explore(model.replace(initial={"x": 1, "y": 3}), None, 1, {"x": (0, 2)})
    both = hb.explore(model, None, 1, {"x": (0, 2), "y": Slider(0, 4, 3)})
    for explorer in (advised, both):
        assert explorer.scene.panels[0].marks[-1].y[-1] == pytest.approx(4 - np.exp(-1), rel=1e-5)


def test_stored_text_holds_what_was_drawn_but_no_round_off():
    def text(*marks, **axes):
        return repr(Explorer(lambda a: Panel(marks, **axes), {"a": Slider(0, 1)})).split("\n")[1:]

    ends = [Curve([0, 1], [1, end]) for end in (0.3456, -1e-17, 7, np.nan)]
    assert text(*ends, ylim=(0, 1)) == ["Panel 1: curves end at 0.35, 0"]
    assert text(Points([1, 2, 3], [1, 2, 9])) == ["Panel 1: median height 2"]
    errors = [Curve([0, 1], [1, end]) for end in (3e-16, 1.234e-4)]
    assert text(*errors, ylog=True) == ["Panel 1: curves end at 0.00012"]


def test_a_dropped_explorer_is_freed_but_one_on_show_still_works():
    def open_widgets():
        gc.collect()
        # By type, since isinstance would ask a dead weak proxy for its class.
        return sum(
            issubclass(type(o), ipywidgets.Widget) and bool(o.comm) for o in gc.get_objects()
        )

    before = open_widgets()
    dropped = weakref.ref(hb.explore(SIR, sliders={"beta": (0, 1)}))
    assert open_widgets() == before
    assert dropped() is None

    calls = []
    shown = Explorer(lambda a: calls.append(a) or Scene([]), {"a": Slider(0, 1)})
    shown._repr_mimebundle_()
    widget = shown.widgets["a"]
    del shown
    widget.value = 1
    assert calls == [0, 1]


def test_running_a_cell_again_frees_the_explorer_that_it_showed(monkeypatch):
    def show(cell, run):
        request = {"metadata": {"cellId": cell}, "header": {"msg_id": run}}
        shell = SimpleNamespace(parent_header=request)
        monkeypatch.setattr("hbvlab.display.explorers.explorer.get_ipython", lambda: shell)
        explorer = Explorer(lambda a: Scene([]), {"a": Slider(0, 1)})
        explorer._repr_mimebundle_()
        return weakref.ref(explorer)

    shown = [show("first", "1"), show("second", "2"), show("second", "2"), show("first", "3")]
    assert [explorer() is not None for explorer in shown] == [False, True, True, True]


def test_explore_uses_log_axes_and_admits_that_a_search_may_miss_equilibria():
    model = hb.Model({"y": "cos(y) - y/10"}, {}, {"y": 1})
    scene = hb.explore(model, None, 1, log=True).scene
    assert scene.panels[0].ylog
    assert scene.readout[1].endswith("(there may be others)")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_choice_of_disease_free_state_is_read_out_and_not_warned_of():
    equations = {
        "T": "5 - 0.01*T - 2e-4*T*V",
        "I": "2e-4*T*V - 0.5*I",
        "V": "p*I - 4*V - 0.5*A*V",
        "A": "0.3*A*(1 - A/1000) + 1e-6*V",
    }
    model = hb.Model(equations, {"p": 50}, {"T": 500, "I": 0, "V": 1, "A": 0}, ["I", "V"])
    explorer = hb.explore(model, t_end=5, sliders={"p": (10, 100)})
    explorer.set(p=100)
    (remark,) = explorer.scene.readout[2:]
    assert "It is 5 at disease_free={'T': 500}" in remark
