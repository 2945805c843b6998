"""Whole commands, each in a process of its own: the time on the clock, and the peak memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

WARM = ("--help", "compare hare-lynx", "compare hare-lynx --responses all", "fit hare-lynx")
REPEATS = 5


def measure(words, **environment):
    """Seconds on the clock, seconds of processor time and the peak megabytes."""
    command, quiet = [sys.executable, "-m", "odefit", *map(str, words)], subprocess.DEVNULL
    began = time.perf_counter()
    child = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | environment)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"The command failed: {' '.join(command)}")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    with tempfile.TemporaryDirectory() as cache:
        seconds, _, peak = measure(WARM[1].split(), ODEFIT_CACHE=cache)
        print(f"odefit {WARM[1]}, with an empty cache: {seconds:.1f} s, {peak:.0f} MB")
        for line in WARM:
            runs = [measure(line.split(), ODEFIT_CACHE=cache) for _ in range(1 + REPEATS)][1:]
            seconds, _, peaks = zip(*runs, strict=True)
            spread = f"{min(seconds):.2f} to {max(seconds):.2f}"
            print(
                f"odefit {line}: {statistics.median(seconds):.2f} s ({spread}), {max(peaks):.0f} MB"
            )


if __name__ == "__main__":
    main()
