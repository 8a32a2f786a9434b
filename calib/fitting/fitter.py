"""Fits one model, or all that the data allows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.errors import CalibError, InputError
from calib.fitting.choices import check_names, choose_models
from calib.fitting.curves import Curves
from calib.fitting.design import make_design
from calib.fitting.driver import Finish, finish
from calib.fitting.estimates import derived_of, parameters_of, steps_of
from calib.fitting.misses import find_misses
from calib.fitting.observations import Reports, case_reports
from calib.fitting.projecting import projection_of
from calib.fitting.ranking import YARDSTICK, rank, score
from calib.fitting.results import Fit, Fits
from calib.fitting.search import Solution, search
from calib.fitting.uncertainty import assess, runs_at
from calib.fitting.verdicts import judge, no_better_than
from calib.fitting.window import Window, choose_window
from calib.models import MODELS, Model
from calib.preprocess import Prepared
from calib.progress import track
from calib.settings import Settings


def fit_model(model: Model, prepared: Prepared, settings: Settings) -> Fit:
    """Raises InputError if the data or the settings do not allow the model."""
    check_names([model], settings)
    window = choose_window(prepared, settings)
    return _describe(
        _solve(model, prepared, settings, window, case_reports(prepared, window)), prepared, settings
    )


def fit_models(prepared: Prepared, settings: Settings, own_models: Sequence[Model] = ()) -> Fits:
    """Goes on past a model that is not allowed or fails. Raises only if none is left."""
    models = choose_models(settings, own_models)
    window = choose_window(prepared, settings)
    cases = case_reports(prepared, window)
    fitted, solutions, skipped, failed = {}, {}, {}, {}
    for model in track(models, "Fitting"):
        try:
            _check_suits(model, window, settings)
            finished = _solve(model, prepared, settings, window, cases)
            fitted[model.name] = _describe(finished, prepared, settings)
            solutions[model.name] = finished.solution
        except InputError as reason:
            skipped[model.name] = str(reason)
        except CalibError as error:
            failed[model.name] = str(error)
        except Exception as error:  # a fault in one model must not cost the others
            failed[model.name] = (
                f"{type(error).__name__}: {error}. Leave it out with --model, and report this."
            )
    if not fitted:
        raise _nothing_fitted(prepared.counts.place.name, skipped, failed)
    ranking = rank(solutions)
    curves = _growth_scores(prepared, settings, window, cases, solutions)
    for each in ranking:
        fit = fitted[each.model]
        if curves and not fit.model.growth_curve and each.score >= min(curves.values()):
            verdict = no_better_than(min(curves, key=curves.__getitem__))
            fitted[each.model] = replace(fit, verdicts=(*fit.verdicts, verdict))
    return Fits(fitted, skipped, failed, ranking, YARDSTICK)


def _check_suits(model: Model, window: Window, settings: Settings) -> None:
    one_wave = not (model.auto_steps or model.growth_curve)
    if one_wave and settings.window == "all" and window.waves > 1 and not settings.models:
        raise InputError(
            f"It describes one wave, and the whole series has {window.waves}. Name it with --model to insist."
        )


def _solve(model: Model, prepared: Prepared, settings: Settings, window: Window, cases: Reports) -> Finish:
    return finish(search(make_design(model, prepared, settings, window, cases), settings), settings)


def _describe(finished: Finish, prepared: Prepared, settings: Settings) -> Fit:
    solution = finished.solution
    design, misses = solution.design, find_misses(solution)
    sure = None if settings.quick or not len(solution.movable) else assess(solution, misses, settings)
    best = runs_at(solution, solution.x[None])
    curves, parameters = Curves(solution, best, sure), parameters_of(solution, sure)
    curve = curves.fitted()
    assert curve.observed is not None
    return Fit(
        model=design.model,
        target=design.target,
        loss=design.loss,
        start=design.window.start,
        end=design.window.end,
        parameters=parameters,
        steps=steps_of(solution, parameters, sure),
        derived=derived_of(solution, best, sure),
        curve=curve,
        residuals=-solution.run.residuals[:-1],
        daily=curves.daily(),
        tracks=curves.tracks(prepared),
        nrmse=float(np.sqrt(np.mean((curve.fitted - curve.observed) ** 2)) / curve.observed.max()),
        free=len(solution.movable),
        theta=solution.run.theta,
        history=design.problem.history,
        projection=projection_of(solution, prepared),
        lmfit_report=finished.report,
        verdicts=judge(finished, misses, sure),
        profiles={name: walk.profile() for name, walk in sure.walks.items()} if sure else {},
        trade_offs=sure.trade_offs() if sure else (),
    )


def _growth_scores(
    prepared: Prepared, settings: Settings, window: Window, cases: Reports, solutions: dict[str, Solution]
) -> dict[str, float]:
    """The scores to beat. Growth curves that were not asked for are fitted here, unreported."""
    scores = {}
    if settings.target == "active":
        settings = replace(settings, target=None, loss=None)
    for name, model in MODELS.items():
        if model.growth_curve:
            try:
                found = solutions.get(name) or search(
                    make_design(model, prepared, settings, window, cases), settings
                )
            except CalibError:
                continue
            scores[name] = score(found)
    return scores


def _nothing_fitted(place: str, skipped: dict[str, str], failed: dict[str, str]) -> CalibError:
    names: dict[str, list[str]] = {}
    for name, reason in (skipped | failed).items():
        names.setdefault(reason, []).append(name)
    lines = [f"  {', '.join(models)}: {reason}" for reason, models in names.items()]
    return (CalibError if failed else InputError)(
        "\n".join([f"No model could be fitted to {place}.", *lines])
    )
