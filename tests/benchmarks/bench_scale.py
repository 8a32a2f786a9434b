"""`calib fit --all` and an idle refit, on real data: `python -m tests.benchmarks.bench_scale`.

It needs CALIB_MIRROR, and two cores with nothing else to do.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from calib.sources import DataRequest, open_dataset

SECONDS_BAR, SPEED_UP_BAR, MEMORY_BAR, IDLE_BAR = 180, 1.7, 1.1, 1.0
FEW, TIMES = 30, 10
START_UP = "import pandas, numba, lmfit, matplotlib.pyplot, requests"


class Measured(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float  # the peak of its largest process
    out: str


def measure(*words):
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, words)], stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        said, complaints = out.read(), err.read()
    if process.returncode or "Traceback" in complaints:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{said[-2000:]}{complaints[-2000:]}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(seconds, usage.ru_utime + usage.ru_stime, megabytes, said)


def fit_all(data, out, workers):
    words = ["--all", "--quick", "--json", "--data", data, "--out", out, "--workers", workers]
    return measure("-m", "calib", "fit", *words)


def speed(jhu, folder):
    two, one = (fit_all(jhu, folder / f"on-{workers}", workers) for workers in (2, 1))
    counts = json.loads(two.out)["counts"]
    print(
        f"fit --all --quick, {counts['fitted']} fitted and {counts['skipped']} skipped, two workers: "
        f"{two.seconds:.1f} s (bar {SECONDS_BAR} s), {two.cpu:.1f} s of CPU"
    )
    print(
        f"one worker: {one.seconds:.1f} s; two are {one.seconds / two.seconds:.2f}x as fast "
        f"(bar {SPEED_UP_BAR}x)"
    )


def write_copies(jhu, table, times):
    """The same places under new names, so that only their number differs between two tables."""
    dataset = open_dataset(DataRequest(data=str(jhu)))
    with table.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["location", "date", "total_cases", "total_deaths", "population"])
        for place in [place for place in dataset.places() if place.population][:FEW]:
            series = dataset.series(place)
            for copy in range(times):
                writer.writerows(
                    [
                        f"{place.name} {copy}",
                        series.date(day),
                        series.cases[day],
                        series.deaths[day],
                        place.population,
                    ]
                    for day in range(150)
                )


def memory(jhu, folder):
    peaks = []
    for times in (1, TIMES):
        write_copies(jhu, folder / "copies.csv", times)
        peaks.append(fit_all(folder / "copies.csv", folder / f"times-{times}", 2).megabytes)
    print(
        f"peak memory: {peaks[0]:.0f} MB for {FEW} places, {peaks[1]:.0f} MB for {FEW * TIMES}: "
        f"{peaks[1] / peaks[0]:.2f}x (bar {MEMORY_BAR}x)"
    )


def idle_refit(jhu, folder):
    pipeline = folder / "pipeline.toml"
    pipeline.write_text(f'data = {json.dumps(str(jhu))}\nplaces = ["Austria", "India"]\n')
    measure("-m", "calib", "refit", pipeline)
    idle = min(measure("-m", "calib", "refit", pipeline).seconds for _ in range(5))
    start_up = min(measure("-c", START_UP).seconds for _ in range(5))
    print(
        f"a refit with nothing to do: {idle:.2f} s, {idle / start_up:.2f}x the libraries' import "
        f"(bar {IDLE_BAR}x)"
    )


def main():
    if not (jhu := Path(os.environ.get("CALIB_MIRROR", ""), "jhu").resolve()).is_dir():
        sys.exit("Set CALIB_MIRROR to a folder that holds jhu/.")
    with tempfile.TemporaryDirectory() as name:
        for part in (idle_refit, speed, memory):  # the first one compiles the kernels for the others
            part(jhu, Path(name))


if __name__ == "__main__":
    main()
