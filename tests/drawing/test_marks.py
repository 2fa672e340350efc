"""Each mark and tick lands where its data says."""

import numpy as np

import hbvlab as hb
from hbvlab.display import Panel, Points, Region, Rule, solution_panel
from hbvlab.drawing.scales import Scale


def test_matplotlib_draws_points_and_rules_at_their_coordinates():
    points, vertical, horizontal = Panel([Points([1], [5]), Rule(x=2), Rule(y=3)]).plot().lines
    assert points.get_xydata().tolist() == [[1, 5]]
    assert list(vertical.get_xdata()) == [2, 2]
    assert list(horizontal.get_ydata()) == [3, 3]


def test_a_band_goes_out_along_one_curve_and_back_along_the_other():
    band = Region.between([0, 1], [1, 2], [5, 7])
    assert np.column_stack([band.x, band.y]).tolist() == [[0, 1], [1, 2], [1, 7], [0, 5]]


def test_logarithmic_ticks_name_their_powers():
    assert Scale(0.1, 10, log=True).ticks() == [(0.1, "10⁻¹"), (1, "10⁰"), (10, "10¹")]


def test_an_axis_has_a_unit_only_if_its_states_share_it():
    model = hb.Model({"x": "-x", "v": "x"}, {}, {"x": 1, "v": 0}, units={"x": "cells", "v": "IU"})
    sol = model.solve(1)
    assert solution_panel(sol, "x").ylabel == "x (cells)"
    assert solution_panel(sol).ylabel == "compartment size"
