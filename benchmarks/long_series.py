"""Long series: time and memory as the rows grow tenfold, and a real one under process noise.

Each measurement runs in a process of its own, so that its peak memory is its own.
"""

import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import odefit

TRUTH = {"r": 1.0, "K": 100.0, "a": 0.06, "h": 0.3, "e": 0.5, "mu": 0.5}
ROWS = (10_000, 100_000)
GAP, NOISE = 0.05, 0.1
CHEMOSTAT = {"prey_column": "algae", "predator_column": "rotifers"}


def write_series(path, rows):
    """A limit cycle, sampled about 200 times a turn with lognormal errors."""
    from scipy.integrate import odeint

    r, K, a, h, e, mu = TRUTH.values()

    def rates(y, t):
        n, p = y.tolist()
        eaten = a * n / (1 + a * h * n) * p
        return r * n * (1 - n / K) - eaten, e * eaten - mu * p

    times = GAP * np.arange(rows)
    values = odeint(rates, [40, 6], times, rtol=1e-11, atol=1e-11)
    values *= np.exp(NOISE * np.random.default_rng(0).normal(size=values.shape))
    np.savetxt(path, np.c_[times, values], "%.8g", ",", header="time,prey,predator", comments="")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def read_and_fit(path):
    odefit.fit("holling2", "hare-lynx", intervals="wald")  # loads the compiled code
    before, began = peak_megabytes(), time.perf_counter()
    data = odefit.read_series(path)
    read = time.perf_counter()
    fit = odefit.fit("holling2", data, objective="log", intervals="wald")
    error = max(abs(fit.values[name] / true - 1) for name, true in TRUTH.items())
    return read - began, time.perf_counter() - read, peak_megabytes() - before, error


def compare_chemostat(path):
    odefit.compare(None, "hare-lynx", noise="process")  # loads the compiled code
    began = time.perf_counter()
    found = odefit.compare(None, odefit.read_series(path, **CHEMOSTAT), noise="process")
    return time.perf_counter() - began, found.best.name


def alone(work, path):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, path).result()


def main():
    print(f"{'rows':>8} {'read, s':>8} {'fit, s':>8} {'added MB':>9} {'worst error':>12}")
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROWS:
            write_series(path := Path(folder, "series.csv"), rows)
            read, fit, memory, error = alone(read_and_fit, path)
            print(f"{rows:8,} {read:8.2f} {fit:8.2f} {memory:9.0f} {error:12.2%}")
            found.append(read + fit)
    print(f"{ROWS[1] // ROWS[0]} times the rows take {found[1] / found[0]:.1f} times as long.")
    path = Path(os.environ.get("ODEFIT_REFERENCE_DATA", ""), "untidy", "C1.csv")
    if not path.is_file():
        print("Skipped C1.csv: ODEFIT_REFERENCE_DATA does not name the folder of reference data.")
        return
    seconds, best = alone(compare_chemostat, path)
    print(f"C1.csv, six responses under process noise: {seconds:.1f} s; {best} ranks first.")


if __name__ == "__main__":
    main()
