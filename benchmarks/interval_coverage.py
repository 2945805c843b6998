"""How often 95% intervals hold the truth, over simulated series of two sizes.

Run as ``python benchmarks/interval_coverage.py [series]``. It takes about 15 minutes on one core.
"""

import sys
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import odefit
from odefit.uncertainty.workflow import with_intervals

SERIES = 500
# Fewer than the defaults, to keep the run short. The search is not told the truth.
STARTS, REFITS, EFFECTIVE_DRAWS = 48, 400, 50
# The standard deviation of the shocks to log populations in a year, when the model is wrong.
SHOCKS = 0.15


class Truth(NamedTuple):
    label: str
    response: str
    values: dict
    times: np.ndarray
    noise: float  # the standard deviation of the logarithm of an observation

    @property
    def model(self):
        return odefit.PredatorPrey(self.response, growth="exponential")


HARE_LYNX = Truth(
    "hare-lynx size", "linear",
    {"r": 0.54, "a": 0.0272, "e": 0.872, "mu": 0.796, "N0": 34.6, "P0": 5.84},
    np.arange(21.0), 0.24,
)  # fmt: skip
OSMAR = Truth(
    "Osmar size", "holling3",
    {"r": 0.804, "a": 0.00323, "h": 0.00918, "e": 0.0611, "mu": 4.54, "N0": 186.0, "P0": 1.5},
    np.arange(6.0), 0.1,
)  # fmt: skip


def simulated(truth, rng, shocks=0.0):
    """A series from scipy's integrator, so that nothing is shared with the fit."""
    v, power = truth.values, 2 if truth.response == "holling3" else 1

    def rates(_, y):
        attack = v["a"] * y[0] ** power
        intake = attack / (1 + v.get("h", 0) * attack)
        return v["r"] * y[0] - intake * y[1], (v["e"] * intake - v["mu"]) * y[1]

    states = [np.array([v["N0"], v["P0"]])]
    for span in zip(truth.times[:-1], truth.times[1:], strict=True):
        reached = solve_ivp(rates, span, states[-1], "DOP853", rtol=1e-9, atol=1e-12).y[:, -1]
        states.append(reached * np.exp(shocks * rng.normal(size=2)))
    prey, predators = (states * np.exp(truth.noise * rng.normal(size=(len(states), 2)))).T
    return odefit.Series(truth.times, {"N": prey, "P": predators})


def covers(fit, truth):
    """For each rate parameter, whether its interval holds the truth. An open end holds anything."""
    intervals = {name: fit.estimates[name].interval for name in truth.values if name[-1] != "0"}
    return {
        name: (low or 0) <= truth.values[name] <= (high or np.inf)
        for name, (low, high) in intervals.items()
    }


def report(label, truth, fits):
    hits = np.array([list(covers(fit, truth).values()) for fit in fits])
    each = hits.mean(axis=0)
    names = covers(fits[0], truth)
    opened = np.mean([fit.estimates[n].status != "determined" for fit in fits for n in names])
    print(
        f"{truth.label:15} {label:30} {hits.mean():6.1%}  ({each.min():.1%} to {each.max():.1%})"
        f"  open {opened:5.1%}  of {len(fits)}",
        flush=True,
    )


def methods(truth, count):
    """Report the quick methods, and return the fits with profile intervals."""
    rng, fits = np.random.default_rng(1), defaultdict(list)
    for seed in range(count):
        data = simulated(truth, rng)
        options = {"objective": "log", "starts": STARTS, "seed": seed, "jobs": 1}
        wald = odefit.fit(truth.model, data, intervals="wald", **options)
        fits["wald"].append(wald)
        fits["profile"].append(profiled := with_intervals(wald, "profile"))
        for resample in ("parametric", "residuals"):
            drawn = with_intervals(
                profiled, "bootstrap", draws=REFITS, resample=resample, seed=seed, jobs=1
            )
            fits[f"bootstrap, {resample}"].append(drawn)
        pinned = odefit.fit(truth.model, data, initial="first", **options)
        fits["profile, --initial first"].append(pinned)
    for label, own in fits.items():
        report(label, truth, own)
    same = [
        a.estimates[name].status == b.estimates[name].status
        for a, b in zip(fits["wald"], fits["profile"], strict=True)
        for name in truth.values
    ]
    print(f"{truth.label:15} wald and profile agree on {np.mean(same):.1%} of statuses", flush=True)
    return fits["profile"]


def misfit(truth, count):
    """Rank three responses, the true one among them, with and without shocks that all ignore."""
    for shocks in (0.0, SHOCKS):
        rng, rankings = np.random.default_rng(2), []
        for seed in range(count):
            options = {"objective": "log", "starts": STARTS, "seed": seed, "jobs": 1}
            data, responses = simulated(truth, rng, shocks), "linear,holling2,holling3"
            rankings.append(odefit.compare(responses, data, growth="exponential", **options))
        report(f"wald, shocks {shocks}", truth, [each[truth.response] for each in rankings])
        dismissed = np.mean([each[truth.response].weight < 0.05 for each in rankings])
        warned = np.mean([any(w.code == "autocorrelated" for w in r.warnings) for r in rankings])
        print(f"{'':15} true weight under 5%: {dismissed:.1%}; warned: {warned:.1%}", flush=True)
        options = {"growth": "exponential", "noise": "both", "starts": STARTS, "jobs": 1}
        filtered = [odefit.compare(responses, each.best.data, **options) for each in rankings]
        dismissed = np.mean([each[truth.response].weight < 0.05 for each in filtered])
        print(f"{'':15} the same with --noise both: {dismissed:.1%}", flush=True)


def main():
    count = int(sys.argv[1]) if len(sys.argv) > 1 else SERIES
    profiled = [(truth, methods(truth, count)) for truth in (HARE_LYNX, OSMAR)]
    misfit(HARE_LYNX, max(count // 5, 1))
    for truth, fits in profiled:
        drawn = [
            with_intervals(fit, "mcmc", draws=EFFECTIVE_DRAWS, seed=seed)
            for seed, fit in enumerate(fits)
        ]
        report("mcmc", truth, drawn)


if __name__ == "__main__":
    main()
