"""Solution plots, flow diagrams and Matignon's sector."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

import hbvlab as hb
from hbvlab.display import color, sector_panel
from hbvlab.drawing.labels import symbol
from hbvlab.equations.flows import flows

PAPERS = hb.papers.PAPERS.values()


def random_model(seed, size=7):
    rng = np.random.default_rng(seed)
    equations = {f"X{k}": f"-d*X{k}" for k in range(size)}
    for _ in range(12):
        i, j, k = rng.choice(size, 3, replace=False)
        rate = rng.choice([f"a*X{i}", f"a*X{i}*X{k}/(1 + d*X{k})", f"step(t - 5)*d*X{i}"])
        equations[f"X{i}"] += f" - {rate}"
        equations[f"X{j}"] += f" + {rate}"
    return hb.Model(equations, {"a": 1, "d": 1})


def test_solutions_overlay_with_units_and_the_compartment_colours():
    model = hb.papers.muhafzan_sir.model
    sol = model.solve(10, hb.Caputo(0.8))
    ax = sol.plot("I", label="$memory$")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (days)", "I (people)")
    assert model.solve(10).plot("R", ax, linestyle="--") is ax
    assert ax.get_ylabel() == "compartment size (people)"
    assert [line.get_color() for line in ax.lines] == [color("I"), color("R")]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"I, \$memory\$", "R"]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), sol["I"])
    with pytest.raises(hb.ModelError, match="nearest is 'I'"):
        sol.plot("i")


def test_a_solution_without_a_model_plots():
    ax = hb.solve(lambda t, y: -y, 1, [1, 2], hb.Caputo(0.5)).plot(log=True)
    assert len({line.get_color() for line in ax.lines}) == 2
    assert ax.get_yscale() == "log"


@pytest.mark.parametrize(
    "model",
    [paper.model for paper in PAPERS]
    + [hb.papers.regar_seicr.as_printed, hb.papers.farman_slicvr.as_printed]
    + [random_model(seed) for seed in range(3)],
)
def test_a_diagram_has_every_flow_and_no_label_touches_anything(model):
    ax = model.diagram()
    ax.figure.draw_without_rendering()
    arrows = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    boxes = [p.get_window_extent() for p in ax.patches if isinstance(p, FancyBboxPatch)]
    texts = [text.get_window_extent() for text in ax.texts if text.get_text()]
    rates = [text.get_window_extent() for text in ax.texts if text.get_text().startswith("$")]
    solid = [arrow for arrow in arrows if arrow.get_linestyle() != "--"]
    assert len(solid) == len(rates) == len(flows(model.system, model.infected))
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(texts, 2))
    assert not any(rate.overlaps(box) for rate in rates for box in boxes)
    lines = [arrow.get_path().transformed(ax.transData) for arrow in arrows]
    shafts = [Path(line.to_polygons(closed_only=False)[0]) for line in lines]
    assert not any(s.intersects_bbox(rate, filled=False) for s in shafts for rate in rates)
    assert all(ax.figure.bbox.count_contains(text.corners()) == 4 for text in texts)


def test_an_arrow_points_from_source_to_target():
    ax = hb.Model({"R": "g*I", "I": "-g*I"}, {"g": 1}).diagram()
    height = {text.get_text(): text.get_position()[1] for text in ax.texts}
    (arrow,) = [patch for patch in ax.patches if isinstance(patch, FancyArrowPatch)]
    (_, start), (_, end) = arrow.get_path().vertices[:2]
    assert np.sign(end - start) == np.sign(height["R"] - height["I"])


def test_fifty_compartments_fit_on_a_page():
    chain = {f"X{k}": (f"a*X{k - 1}" if k else "1") + f" - a*X{k}" for k in range(50)}
    ax = hb.Model(chain, {"a": 1}).diagram()
    assert set(map(symbol, chain)) <= {text.get_text() for text in ax.texts}
    assert len(ax.patches) == 49
    assert ax.figure.get_size_inches().max() < 8


@pytest.mark.parametrize("order", [0.1, 0.5, 0.8, 1])
def test_the_shaded_sector_is_matignons(order):
    z = np.random.default_rng(0).uniform(-1, 1, (300, 2)) @ [1, 1j]
    panel = sector_panel(z, order)
    region, *_, points = panel.marks
    inside = Path(np.c_[region.x, region.y]).contains_points(np.c_[points.x, points.y])
    np.testing.assert_array_equal(inside, np.abs(np.angle(z)) < order * np.pi / 2)
    assert panel.plot().get_xlim() == panel.ylim


def test_the_sector_needs_one_valid_order():
    with pytest.raises(ValueError, match="one order"):
        sector_panel([1j], [0.5, 0.9])
    with pytest.raises(hb.ModelError):
        sector_panel([1j], 1.5)
