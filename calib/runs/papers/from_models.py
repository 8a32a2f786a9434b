"""The results of the runs that need no data."""

import numpy as np

from calib.dynamics import Baseline, simulate
from calib.dynamics.analysis import analyze_point, with_diagram
from calib.dynamics.cobweb import Cobweb
from calib.dynamics.sweeps import Diagram
from calib.dynamics.thresholds import DOUBLING
from calib.errors import CalibError
from calib.report.reproduction.results import Trace, Value
from calib.runs.papers.formulas import Results
from calib.runs.papers.kinds import Run


def simulation_results(run: Run, baseline: Baseline) -> Results:
    result = simulate(baseline, run.days, run.changes)
    if result.escape is not None:
        raise CalibError(f"The map escapes to infinity on day {result.escape}. Choose milder parameters.")
    curves = {**result.quantities, **result.counts, **result.states}
    return {name: Trace(result.days, values, baseline.start) for name, values in curves.items()}


def analysis_results(run: Run, baseline: Baseline) -> Results:
    found = analyze_point(baseline)
    results: dict[str, Value | Trace] = {"origin": found.points[0].stability}
    for point in found.points:
        if point.stability == "stable":
            results |= point.state
    if found.line:
        results["herd_point"] = found.line.stable_above
    if attractor := found.attractor:
        results["regime"] = attractor.regime
        results["cycle"] = Trace(np.arange(len(attractor.cycle), dtype=float), np.array(attractor.cycle))
        results["lyapunov"] = np.nan if attractor.lyapunov is None else attractor.lyapunov
    if found.cobweb:
        results |= _cobweb(found.cobweb)
    if run.sweep and (diagram := with_diagram(found, run.sweep).diagram):
        results |= _diagram(diagram)
    return results


def _cobweb(web: Cobweb) -> Results:
    stairs = np.repeat(web.orbit, 2)
    return {
        "map": Trace(web.x, web.y),
        "diagonal": Trace(web.x, web.x),
        "stairs": Trace(stairs[:-1], stairs[1:]),
    }


def _diagram(diagram: Diagram) -> Results:
    kept = diagram.attractor.shape[1]
    cloud = Trace(
        np.repeat(diagram.values, kept), diagram.attractor.ravel(), style="cloud" if kept > 1 else "line"
    )
    results: dict[str, Value | Trace] = {"diagram": cloud}
    for each in diagram.bifurcations:
        results.setdefault(f"onset_{2 * each.period}" if each.kind == DOUBLING else "threshold", each.value)
    if diagram.chaos is not None:
        results["onset_chaos"] = diagram.chaos
    if diagram.lyapunov is not None:
        results["exponents"] = Trace(diagram.values, diagram.lyapunov)
    return results
