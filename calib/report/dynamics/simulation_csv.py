"""A simulation as CSV."""

import csv
from typing import Any, TextIO

import numpy as np

from calib.dynamics import Simulation
from calib.report.safe_csv import safe_cell

CHUNK = 10_000  # rows that are Python objects at one time


def write_simulation(run: Simulation, per_day: int, file: TextIO) -> None:
    """The day, the states, the counts, R(t), and each parameter that changes; `per_day` rows a day."""
    baseline, stride = run.baseline, run.per_day // per_day
    rows = slice(None, run.escape, stride)
    days = run.days[rows]
    columns: dict[str, Any] = {"day": days.astype(int) if per_day == 1 else days}
    if baseline.date(days[-1]):
        columns["date"] = np.datetime64(baseline.start) + days.astype(int)
    columns |= {name: values[rows] for name, values in run.states.items()}
    columns |= run.counts_by_row(stride)
    if "Rt" in run.quantities and np.isfinite(run.quantities["Rt"]).any():
        columns["Rt"] = run.quantities["Rt"][rows]
    for name, values in zip(baseline.model.names, run.theta, strict=True):
        if (values != values[0]).any():
            columns.setdefault(name, values[rows])
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    for first in range(0, len(days), CHUNK):
        chunk = (values[first : first + CHUNK].tolist() for values in columns.values())
        writer.writerows(map(safe_cell, row) for row in zip(*chunk, strict=True))
