"""The time that each way to say how sure a fit is takes on hare-lynx, beside its target."""

import time

import odefit
from odefit.uncertainty.workflow import with_intervals

REPEATS = 3


def least_time(work):
    """Seconds by the clock, after a first call has paid for the imports."""
    times = []
    for _ in range(1 + REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def main():
    model = odefit.PredatorPrey("linear", growth="exponential")
    fit = odefit.fit(model, odefit.dataset("hare-lynx"), objective="log", intervals="wald")
    jobs = [
        ("Wald intervals and verdicts", 0.015, lambda: with_intervals(fit, "wald")),
        ("all profiles, with their curves", 1, lambda: odefit.profile(fit)),
        ("1,000 bootstrap refits", 2, lambda: odefit.bootstrap(fit, draws=1000)),
        ("1,000 effective posterior draws", 20, lambda: odefit.sample(fit, draws=1000)),
    ]
    for label, target, work in jobs:
        print(f"{label:34} {least_time(work):7.3f} s   (target {target:g} s)")


if __name__ == "__main__":
    main()
