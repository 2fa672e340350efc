"""Scenes, and what the SVG renderer makes of them."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from hbvlab.display import Curve, Panel, Points, Region, Rule, Scene, color
from hbvlab.drawing.figures import scene_png
from hbvlab.drawing.scales import scales
from hbvlab.drawing.svg import scene_html


def parse(panel):
    return ElementTree.fromstring(f"<div>{scene_html(Scene([panel]))}</div>")


def pieces(panel):
    """The unbroken pieces of the first path, in fractions of the panel from its lower left."""
    path = parse(panel).find(".//svg[@class='hbv-clip']/path").get("d")
    steps = [np.array(p.split(), dtype=float).reshape(-1, 2) for p in path.split("m")[1:]]
    points = [0, 1] + np.cumsum(np.vstack(steps), axis=0) / [1000, -1000]
    return np.split(points, np.cumsum([len(s) for s in steps])[:-1])


@pytest.mark.parametrize("seed", range(10))
def test_a_drawn_curve_is_within_a_pixel_of_its_data(seed):
    a, b, c = np.random.default_rng(seed).uniform(0.2, 1, 3)
    x = np.linspace(0, 10, 3000)
    y = a * np.exp(-b * x / 3) * np.cos(2 * c * x)
    (drawn,) = pieces(Panel([Curve(x, y)], ylim=(-1, 1)))
    assert len(drawn) < 300
    assert np.abs(np.interp(x / 10, *drawn.T) - (y + 1) / 2).max() < 1 / 230


def test_a_power_law_is_straight_on_log_axes():
    x = np.geomspace(1e-3, 1, 50)
    (drawn,) = pieces(Panel([Curve(x, x**2)], xlog=True, ylog=True))
    np.testing.assert_allclose(drawn, [[0, 0], [1, 1]], atol=1e-3)


def test_gaps_stay_gaps_and_a_diverging_curve_leaves_upwards():
    panel = Panel([Curve(range(6), [0, 1, np.nan, 0.5, 0.5, 1e300])], ylim=(0, 1))
    first, second = pieces(panel)
    np.testing.assert_allclose(first, [[0, 0], [0.2, 1]], atol=2e-3)
    assert second[-1, 0] == pytest.approx(0.8, abs=2e-3)
    assert 1 < second[-1, 1] < 1.1


def test_a_band_fills_the_height_and_a_point_lands_on_its_tick():
    panel = Panel([Region.between([2, 4]), Points([4, 99], [1, 1])], xlim=(0, 10), ylim=(0, 5))
    np.testing.assert_allclose(pieces(panel)[0], [[0.2, 0], [0.4, 0], [0.4, 1], [0.2, 1]])
    tree = parse(panel)
    (point,) = tree.findall(".//g/svg")
    assert (point.get("x"), point.get("y")) == ("40.0%", "80.0%")
    ticks = {(text.text, text.get("x"), text.get("y")) for text in tree.iter("text")}
    assert {("4", "40%", "100%"), ("1", "-6", "80%")} <= ticks


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("ylim", [(None, None), (1, None), (None, 1)])
@pytest.mark.parametrize(
    "y", [[], [0, 0], [5, 5], [np.nan] * 2, [-1, -2], [1e-310, 1e308], [1e6, 1e6 + 0.01], [2, 3]]
)
def test_awkward_data_still_gets_a_readable_axis(y, ylim, log):
    panel = Panel([Curve(range(len(y)), y)], ylog=log, ylim=ylim)
    labels = [label for _, label in scales(panel)[1].ticks()]
    assert 2 <= len(labels) == len(set(labels)) <= 7
    assert not re.search("nan|inf", scene_html(Scene([panel])))


def test_text_stays_text_in_html_and_in_matplotlib():
    nasty = r'<script>"$\nosuch{$"</script>'
    panel = Panel([Curve([0, 1], [0, 1], nasty), Rule(x=0.5, label=nasty)], nasty, title=nasty)
    assert "<script" not in scene_html(Scene([panel], nasty))
    assert nasty in "".join(parse(panel).itertext())
    assert scene_png(Scene([panel], nasty), nasty).startswith(b"\x89PNG")


def test_compartments_keep_their_colour_and_other_curves_avoid_it():
    marks = Panel([Curve(0, 0, "I"), Curve(0, 0, "x", "S"), Curve(0, 0, "LADM")]).marks
    assert [mark.color for mark in marks[:2]] == [color("I"), color("S")]
    assert marks[2].color not in map(color, "SELICRV")
    states = ["A", "S", "E", "L", "I", "H"]
    assert len({color(state, states) for state in states}) == len(states)
    assert color("I", states) == color("I")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Curve([0, 1], [[0, 1], [2, 3]]), "one state at a time"),
        (lambda: Points([1j], [0]), "must be real"),
        (lambda: Curve(0, 0, style="--"), "'dashed'"),
        (lambda: Rule(), "either x"),
        (lambda: Panel([Curve(0, 0, color='red" onload="x')]), "is not a colour"),
        (lambda: Panel([], ylim=(1, 0)), "increasing"),
        (lambda: Panel([], ylim=(0, 1), ylog=True), "positive"),
        (lambda: Scene([Curve(0, 0)]), "holds panels"),
    ],
)
def test_bad_scenes_say_what_to_do(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
