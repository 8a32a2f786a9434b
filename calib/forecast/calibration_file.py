"""A calibration as readable JSON: named coefficients, one feature a line."""

import hashlib
import json
from dataclasses import asdict
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np

from calib.arrays import Floats
from calib.errors import InputError
from calib.forecast.calibration import STAGES, Calibration, Origin, Scaling
from calib.forecast.network import OUTPUTS, QUANTITIES, Network
from calib.forecast.scores import LEVELS
from calib.forecast.situation import NAMES, OPTIONAL

FORMAT, SCHEMA = "calib forecast calibration", 1
DECIMALS = 3
RANGES = ("centre", "spread", "low", "high")


@cache
def shipped() -> Calibration:
    """The calibration that comes with the package."""
    text = files("calib.forecast").joinpath("calibration.json").read_text(encoding="utf-8")
    return parse_calibration(text, "The shipped calibration")


def calibration_text(calibration: Calibration) -> str:
    scaling, network = calibration.scaling, calibration.network
    inputs = _input_names(scaling.names)
    ranges = np.column_stack([getattr(scaling, name) for name in RANGES])
    hinges = [f"hinge{number}" for number in range(1, len(network.thresholds) + 1)]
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
        "outputs": OUTPUTS,
        "intercepts": _plain(network.intercepts),
        "direct": dict(zip(inputs, _plain(network.direct), strict=True)),
        "hinge_thresholds": _plain(network.thresholds),
        "into_hinges": dict(zip(inputs, _plain(network.into), strict=True)),
        "out_of_hinges": dict(zip(hinges, _plain(network.out_of), strict=True)),
        "widening_50_90": widening,
        "usual_wave": {"size": _plain(calibration.usual_size), "days": _plain(calibration.usual_days)},
    }
    return "{\n" + ",\n".join(f' "{name}": {_lines(value)}' for name, value in sections.items()) + "\n}\n"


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
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{name} is damaged: {error}. {remedy}") from None


def _calibration(stored: dict[str, Any]) -> Calibration:
    names = tuple(stored["features"])
    if unknown := [name for name in names if name not in NAMES]:
        raise ValueError(f"there is no feature '{unknown[0]}'")
    if tuple(stored["outputs"]) != OUTPUTS:
        raise ValueError("its outputs are not the expected ones")
    ranges = [_array([stored["features"][name][key] for name in names], len(names)) for key in RANGES]
    inputs, hinges = _input_names(names), len(stored["hinge_thresholds"])
    network = Network(
        direct=_array([stored["direct"][name] for name in inputs], len(inputs), len(OUTPUTS)),
        into=_array([stored["into_hinges"][name] for name in inputs], len(inputs), hinges),
        thresholds=_array(stored["hinge_thresholds"], hinges),
        out_of=_array(list(stored["out_of_hinges"].values()), hinges, len(OUTPUTS)),
        intercepts=_array(stored["intercepts"], len(OUTPUTS)),
    )
    factors = [[stored["widening_50_90"][stage][name] for name in QUANTITIES] for stage in STAGES]
    scaling = Scaling(names, *ranges)
    if (scaling.spread <= 0).any():
        raise ValueError("a feature's spread is not above zero")
    return Calibration(
        Origin(**stored["learned_from"]),
        scaling,
        network,
        _array(factors, len(STAGES), len(QUANTITIES), 2),
        np.sort(_array(stored["usual_wave"]["size"], len(LEVELS))),
        np.sort(_array(stored["usual_wave"]["days"], len(LEVELS))),
    )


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
