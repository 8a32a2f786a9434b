"""A fit carried forward with its last values."""

import numpy as np

from calib.fitting.curves import case_scale
from calib.fitting.design import make_design
from calib.fitting.observations import case_reports
from calib.fitting.results import Projection
from calib.fitting.search import Solution, search
from calib.fitting.window import choose_window
from calib.models import get_model
from calib.preprocess import Prepared, daily
from calib.settings import Settings

HORIZON = 730  # days past the as-of date
STARTS = 8


def projection_of(solution: Solution, prepared: Prepared) -> Projection:
    design = solution.design
    model, window = design.model, design.window
    more = (prepared.as_of - window.end).days + HORIZON
    theta = np.pad(solution.run.theta, ((0, 0), (0, more)), mode="edge")
    total = model.run(theta, history=design.problem.history)[str(model.total)]
    return Projection(window.start, daily(total).clip(0) * (design.people * case_scale(solution)))


def project(model_name: str, prepared: Prepared, settings: Settings) -> Projection:
    """A light fit to the wave, at the model's defaults whatever the settings ask of the reported fits."""
    own = Settings(
        wave=settings.wave,
        death_shift=settings.death_shift,
        death_multiplier=settings.death_multiplier,
        starts=STARTS,
    )
    window = choose_window(prepared, own)
    design = make_design(get_model(model_name), prepared, own, window, case_reports(prepared, window))
    return projection_of(search(design, own, thorough=False), prepared)
