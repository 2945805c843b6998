"""How long a phase plane, a regime map and a move of the explorer's slider take, once compiled."""

import itertools
import statistics
import time

import odefit

VALUES = {"r": 1, "K": 3, "a": 1, "h": 1, "e": 0.5, "mu": 0.2}


def median_seconds(work, repeats):
    """The processor time of one call. The first call, which may compile, does not count."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def slider_move(model):
    explorer = odefit.plot.explore(model, VALUES, show=False)
    values = itertools.cycle([2.0, 2.5, 3.0, 3.5])
    return lambda: explorer._sliders["K"].set_val(next(values))


def main():
    holling, ratio = odefit.PredatorPrey("holling2"), odefit.PredatorPrey("arditi-ginzburg")
    bazykin, mortality = odefit.PredatorPrey(predator="bazykin"), ("mu", (0.02, 0.6))

    def portrait(model, **changes):
        return lambda: odefit.phase_plane(model, VALUES | changes)

    def varied(model, name, ends, second=None):
        return lambda: odefit.bifurcation(model, VALUES, name, ends, second=second)

    cases = [
        ("portrait: a limit cycle", portrait(holling), 9, 0.3),
        ("portrait: a trough of 1e-9", portrait(holling, K=10), 9, 0.3),
        ("portrait: five equilibria", portrait(bazykin, e=1, mu=0.1, d=0.15, K=21), 9, 0.3),
        ("portrait: a singular origin", portrait(ratio, a=1.3), 9, 0.3),
        ("diagram with cycles", varied(holling, "K", (0.1, 5)), 1, None),
        ("100 × 100 map: holling2", varied(holling, "K", (0.1, 8), mortality), 1, 5),
        ("100 × 100 map: arditi-ginzburg", varied(ratio, "a", (0.1, 3), mortality), 1, 5),
        ("explorer: one redraw", slider_move(holling), 15, 0.1),
    ]
    print(f"{'':32}{'seconds':>8}{'target':>8}")
    for name, work, repeats, target in cases:
        print(f"{name:32}{median_seconds(work, repeats):8.3f}{target or '':>8}")


if __name__ == "__main__":
    main()
