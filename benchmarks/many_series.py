"""Many series of the size of hare-lynx: the time for 1,000, and the memory as they multiply.

    python benchmarks/many_series.py            1,000 and 10,000 series
    python benchmarks/many_series.py 100 1000   other counts
    python benchmarks/many_series.py --starts=4 flags, which are passed on

Each run is the whole command, in a process of its own.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from commands import measure

import odefit

COUNTS = (1_000, 10_000)
FLAGS = [word for word in sys.argv[1:] if word.startswith("--")]
TYPICAL = {"r": 0.6, "K": 500, "a": 0.03, "h": 0.002, "e": 1, "mu": 0.85, "N0": 30, "P0": 4}
YEARS, VARIETY, NOISE = np.arange(21), 0.15, 0.2


def write_lakes(path, count):
    """Each lake has its own parameters, and lognormal errors."""
    rng = np.random.default_rng(0)
    values = {name: x * np.exp(VARIETY * rng.normal(size=count)) for name, x in TYPICAL.items()}
    states = odefit.simulate(odefit.PredatorPrey("holling2"), values, YEARS).states
    counts = np.stack([states["N"], states["P"]], axis=-1)
    counts *= np.exp(NOISE * rng.normal(size=counts.shape))
    with path.open("w") as file:
        file.write("lake,year,prey,predator\n")
        for lake, rows in enumerate(counts):
            file.writelines(f"L{lake},{t},{n:.4g},{p:.4g}\n" for t, (n, p) in enumerate(rows))


def fit_lakes(path):
    return measure(["fit", path, "--by", "lake", "--objective", "log", "--json", *FLAGS])


def main():
    print(f"{os.cpu_count()} cores")
    print(f"{'series':>8} {'clock, s':>9} {'CPU, s':>8} {'ms each':>8} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lakes.csv")
        write_lakes(path, 2)
        fit_lakes(path)  # compiles whatever is not yet in the cache
        for count in [int(word) for word in sys.argv[1:] if word not in FLAGS] or COUNTS:
            write_lakes(path, count)
            clock, cpu, peak = fit_lakes(path)
            print(f"{count:8,} {clock:9.1f} {cpu:8.1f} {1000 * clock / count:8.1f} {peak:8.0f}")


if __name__ == "__main__":
    main()
