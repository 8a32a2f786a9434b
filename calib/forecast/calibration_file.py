"""A calibration as readable JSON: named coefficients, one unit of the network a line."""

import hashlib
import json
from dataclasses import asdict
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from typing import Any

import numpy as np

from calib.arrays import Floats
from calib.errors import InputError
from calib.forecast.calibration import STAGES, Calibration, Origin, Scaling
from calib.forecast.features import NAMES, OPTIONAL
from calib.forecast.network import ENDPOINT, OUTPUTS, QUANTITIES, Layer, Network
from calib.forecast.projections import EVERY_MODEL
from calib.forecast.scores import LEVELS

FORMAT, SCHEMA = "calib forecast calibration", 1
DECIMALS = 3
RANGES = ("centre", "spread", "low", "high")


@cache
def shipped() -> Calibration:
    """The calibration that comes with the package."""
    text = files("calib.forecast").joinpath("calibration.json").read_text(encoding="utf-8")
    return parse_calibration(text, "The shipped calibration")


def calibration_text(calibration: Calibration) -> str:
    scaling = calibration.scaling
    ranges = np.column_stack([getattr(scaling, name) for name in RANGES])
    models = {
        model: {
            stage: dict(zip(QUANTITIES[ENDPOINT], row, strict=True))
            for stage, row in zip(STAGES, _plain(weights), strict=True)
        }
        for model, weights in calibration.models.items()
    }
    widening = {
        stage: dict(zip(QUANTITIES, _plain(factors), strict=True))
        for stage, factors in zip(STAGES, calibration.widening, strict=True)
    }
    sections: dict[str, Any] = {
        "format": FORMAT,
        "schema": SCHEMA,
        "learned_from": asdict(calibration.origin),
        "features": {
            name: dict(zip(RANGES, row, strict=True))
            for name, row in zip(scaling.names, _plain(ranges), strict=True)
        },
        "model_weights": models,
        "widening_50_90": widening,
        "usual_wave": {"size": _plain(calibration.usual_size), "days": _plain(calibration.usual_days)},
        **_network_sections(calibration),
    }
    return "{\n" + ",\n".join(f' "{name}": {_lines(value)}' for name, value in sections.items()) + "\n}\n"


def _network_sections(calibration: Calibration) -> dict[str, Any]:
    """Each unit's line is its intercept, then its weights on the first of `sources`, as many as it has."""
    *hinges, last = calibration.network.layers
    units = {
        f"hinge_{depth}_{number}": row
        for depth, layer in enumerate(hinges, 1)
        for number, row in enumerate(_rows(layer), 1)
    }
    sources = [*_input_names(calibration.scaling.names), *units]
    return {"sources": sources, "hinges": units, "outputs": dict(zip(OUTPUTS, _rows(last), strict=True))}


def _rows(layer: Layer) -> list[Any]:
    return _plain(np.vstack([layer.intercepts, layer.weights]).T)


@lru_cache(maxsize=4)
def fingerprint(calibration: Calibration) -> str:
    """A short hash that tells one calibration from another."""
    return hashlib.sha256(calibration_text(calibration).encode()).hexdigest()[:12]


def parse_calibration(text: str, name: str) -> Calibration:
    remedy = "Make a new one with `calib calibrate`."
    try:
        stored = json.loads(text)
        known = stored["format"] == FORMAT
        newer = stored["schema"] > SCHEMA
    except (ValueError, KeyError, TypeError, RecursionError):
        known = False
    if not known:
        raise InputError(f"{name} is not a forecast calibration. {remedy}")
    if newer:
        raise InputError(
            f"{name} has schema {stored['schema']}, and this calib reads up to {SCHEMA}. Upgrade calib."
        )
    try:
        return _calibration(stored)
    except KeyError as error:
        raise InputError(f"{name} is damaged: it lacks {error}. {remedy}") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"{name} is damaged: {error}. {remedy}") from None


def _calibration(stored: dict[str, Any]) -> Calibration:
    names = tuple(stored["features"])
    if unknown := [name for name in names if name not in NAMES]:
        raise ValueError(f"there is no feature '{unknown[0]}'")
    if unknown := [name for name in stored["model_weights"] if name not in EVERY_MODEL]:
        raise ValueError(f"there is no model '{unknown[0]}'")
    ranges = [_array([stored["features"][name][key] for name in names], len(names)) for key in RANGES]
    models = {
        model: _array(
            [[by[stage][name] for name in QUANTITIES[ENDPOINT]] for stage in STAGES], len(STAGES), 2
        )
        for model, by in stored["model_weights"].items()
    }
    factors = [[stored["widening_50_90"][stage][name] for name in QUANTITIES] for stage in STAGES]
    scaling, origin = Scaling(names, *ranges), stored["learned_from"]
    if (scaling.spread <= 0).any():
        raise ValueError("a feature's spread is not above zero")
    return Calibration(
        Origin(str(origin["credit"]), *(int(origin[key]) for key in ("places", "waves", "situations"))),
        scaling,
        _network(stored, _input_names(names)),
        _array(factors, len(STAGES), len(QUANTITIES), 2),
        models,
        np.sort(_array(stored["usual_wave"]["size"], len(LEVELS))),
        np.sort(_array(stored["usual_wave"]["days"], len(LEVELS))),
    )


def _network(stored: dict[str, Any], inputs: list[str]) -> Network:
    if stored["sources"] != [*inputs, *stored["hinges"]] or tuple(stored["outputs"]) != OUTPUTS:
        raise ValueError("its sources or outputs are not the expected ones")
    tables = [list(rows) for _, rows in groupby(stored["hinges"].values(), len)]
    layers, sources = [], len(inputs)
    for rows in (*tables, list(stored["outputs"].values())):
        table = _array(rows, len(rows), 1 + sources).T
        layers.append(Layer(table[1:], table[0]))
        sources += len(rows)
    return Network(tuple(layers))


def _input_names(features: tuple[str, ...]) -> list[str]:
    return [*features, *(f"without_{group}" for group in OPTIONAL)]


def _array(values: Any, *shape: int) -> Floats:
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("a table has a number too many or too few")
    return array


def _plain(array: Floats) -> list[Any]:
    return (array.round(DECIMALS) + 0.0).tolist()  # adding zero turns -0.0 into 0.0


def _lines(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value)
    rows = (f'  "{name}": {json.dumps(row, separators=(",", ":"))}' for name, row in value.items())
    return "{\n" + ",\n".join(rows) + "\n }"
