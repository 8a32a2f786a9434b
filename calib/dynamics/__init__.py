"""What a model does at given parameters: simulations, scenarios, fixed points and bifurcations."""

from calib.dynamics.analysis import Analysis, analyze
from calib.dynamics.baseline import Baseline
from calib.dynamics.changes import Change, parse_changes, parse_scenarios
from calib.dynamics.scenarios import Comparison, compare
from calib.dynamics.simulation import Simulation, simulate

__all__ = [
    "Analysis",
    "Baseline",
    "Change",
    "Comparison",
    "Simulation",
    "analyze",
    "compare",
    "parse_changes",
    "parse_scenarios",
    "simulate",
]
