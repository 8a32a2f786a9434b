"""Time and memory of reading: `python -m tests.benchmarks.bench_reading [--huge]`.

Each figure is from a process of its own, start-up included. `--huge` adds a file of 1.8 GB.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

DAYS, USUAL_MB = 2200, 180
SECONDS_BAR, MEMORY_BAR, CACHED_BAR, GROWTH_BAR = 10, 500, 1, 12
COLUMNS = ["country", "date", "total_cases", "new_cases", "total_cases_per_million", "new_cases_per_million"]
COLUMNS += [
    "total_deaths",
    "new_deaths",
    "people_vaccinated",
    *(f"rate_{n}" for n in range(50)),
    "code",
    "population",
]
LOAD = """
import json, resource, sys, time
from calib.sources import DataRequest, load_series
started = time.process_time()
total = load_series(sys.argv[1], DataRequest(data=sys.argv[2])).cases[-1]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps([total, time.process_time() - started, peak, time.process_time()]))
"""
PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1])"


def write_owid_shaped(path, megabytes):
    """Synthetic countries until the file is that large. Returns the total of the first."""
    rng, totals = np.random.default_rng(0), []
    days = [date(2020, 1, 1) + timedelta(days=day) for day in range(DAYS)]
    with path.open("w") as file:
        file.write(",".join(COLUMNS) + "\n")
        while file.tell() < megabytes * 1e6:
            new = rng.poisson(10 ** rng.uniform(1, 4) * np.exp(2 * np.sin(np.arange(DAYS) / 40)))
            rates = ",".join(f"{rate:.5f}" if rng.random() < 0.5 else "" for rate in rng.uniform(0, 900, 50))
            for day, cases, total in zip(days, new.tolist(), np.cumsum(new).tolist(), strict=True):
                counts = f"{total},{cases},{total / 900:.4f},{cases / 900:.4f},"
                counts += f"{total // 99},{cases // 99},{3 * total}"
                file.write(f"Land {len(totals)},{day},{counts},{rates},AAA,900000000\n")
            totals.append(new.sum())
    return totals[0]


def run(code, *words):
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, check=True)
    return time.perf_counter() - started, done.stdout


def load(place, path):
    seconds, printed = run(LOAD, place, path)
    return seconds, *json.loads(printed)


def measure(folder, megabytes):
    path = folder / f"synthetic-{megabytes}.csv"
    expected = write_owid_shaped(path, megabytes)
    (seconds, total, cpu, peak, all_cpu), cached = load("Land 0", path), load("Land 0", path)
    assert total == cached[1] == expected
    bars = [f" (bar {bar})" * (megabytes == USUAL_MB) for bar in (SECONDS_BAR, MEMORY_BAR, CACHED_BAR)]
    print(
        f"one country of {megabytes:>4} MB: {seconds:5.2f} s{bars[0]}, {peak:4.0f} MB{bars[1]}; "
        f"from the cache {cached[0]:.2f} s{bars[2]}; CPU alone {all_cpu:.1f} s and {cached[4]:.2f} s"
    )
    if megabytes == USUAL_MB:
        print(f"  {seconds / run(PANDAS, path)[0]:.2f}x the time of pandas.read_csv of that file")
    path.unlink()
    return cpu, peak


def main():
    sizes = [USUAL_MB // 10, USUAL_MB] + [USUAL_MB * 10] * ("--huge" in sys.argv)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CALIB_CACHE"] = folder
        results = [measure(Path(folder), size) for size in sizes]
    for size, (cpu, peak) in zip(sizes[1:], np.divide(results[1:], results[:-1]), strict=True):
        print(f"{size // 10} to {size} MB: {cpu:.1f}x the time, {peak:.1f}x the memory (bar {GROWTH_BAR}x)")
    if (mirror := Path(os.environ.get("CALIB_MIRROR", "."), "jhu")).is_dir():
        print(f"one country of JHU: {min(load('austria', mirror)[2] for _ in range(5)):.2f} s CPU")


if __name__ == "__main__":
    main()
