"""Explorers, and one place from which to import every plot. Each plot lives beside its result."""

from hbvlab.analysis.bifurcation.plots import plot_bifurcation
from hbvlab.analysis.control.plots import plot_plan
from hbvlab.analysis.fitting.plots import plot_fit, plot_profile, plot_residuals
from hbvlab.analysis.plots.ensembles import plot_ensemble
from hbvlab.analysis.plots.sensitivities import plot_sensitivities
from hbvlab.analysis.plots.sweeps import plot_sweep
from hbvlab.diagram import flow_diagram
from hbvlab.display.explorers.explorer import Explorer
from hbvlab.display.explorers.model_explorer import explore
from hbvlab.display.explorers.widgets import Choice, IntSlider, Slider
from hbvlab.display.sector import sector_panel
from hbvlab.drawing.colors import color
from hbvlab.drawing.scene import Curve, Panel, Points, Region, Rule, Scene
from hbvlab.solvers.plots import plot_solution, solution_panel

__all__ = [
    "Choice",
    "Curve",
    "Explorer",
    "IntSlider",
    "Panel",
    "Points",
    "Region",
    "Rule",
    "Scene",
    "Slider",
    "color",
    "explore",
    "flow_diagram",
    "plot_bifurcation",
    "plot_ensemble",
    "plot_fit",
    "plot_plan",
    "plot_profile",
    "plot_residuals",
    "plot_sensitivities",
    "plot_solution",
    "plot_sweep",
    "sector_panel",
    "solution_panel",
]
