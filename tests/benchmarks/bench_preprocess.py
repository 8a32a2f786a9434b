"""Time and memory of `prepare` as a series grows: `python -m tests.benchmarks.bench_preprocess`."""

import time
import tracemalloc

import numpy as np

from calib.preprocess import prepare
from calib.settings import Settings
from tests.preprocess.outbreaks import series_of

GROWTH_BAR = 15  # for ten times the days


def faulty_series(days):
    """Synthetic waves, with a missed day, a backlog and a fall in every hundred days."""
    calendar = np.arange(days)
    new = np.random.default_rng(0).poisson(300 * np.exp(2 * np.sin(calendar / 25)))
    new[calendar % 100 == 20] = 0
    new[calendar % 100 == 50] *= 8
    new[calendar % 100 == 80] *= -2
    return series_of(new)


def measure(days):
    series, seconds = faulty_series(days), []
    for _ in range(15):
        started = time.process_time()
        prepare(series, Settings())
        seconds.append(time.process_time() - started)
    tracemalloc.start()
    prepare(series, Settings())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def main():
    results = {days: measure(days) for days in (300, 4000, 40_000)}
    for days, (seconds, peak) in results.items():
        print(f"prepare, {days:>6} days of cases: {seconds * 1000:7.1f} ms CPU, {peak / 1e6:5.1f} MB")
    time_ratio, memory_ratio = np.divide(results[40_000], results[4000])
    print(
        f"ten times the days: {time_ratio:.1f}x the time, {memory_ratio:.1f}x the memory (bar {GROWTH_BAR}x)"
    )


if __name__ == "__main__":
    main()
