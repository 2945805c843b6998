"""odefit beside its peers, on one thread, at equal verified accuracy.

    python benchmarks/peers.py [STARTS]

Writes peers.txt, peers.json and work-precision.png to benchmarks/results/.
"""

import functools
import json
import platform
import sys
import time
import warnings
from pathlib import Path

import lmfit
import numpy as np
import solvers
from scipy.optimize import least_squares
from solvers import BATCH, NAMES, SINGLE

import odefit
from odefit.base.result import Table, plain
from odefit.plot import style

VALUES = np.array([0.6, 500, 0.03, 0.002, 1, 0.85, 30, 4])
TOLERANCES = np.geomspace(1e-3, 1e-10, 22)
ACCURACY = 1e-6
# A batch repeats 16 sets that differ by a few percent, so that its lanes do not march in step.
SETS, BATCH_SIZE = VALUES * np.random.default_rng(0).uniform(0.97, 1.03, (16, 8)), 2048
STARTS = np.array(
    [(0.05, 5), (50, 5000), (0.002, 0.3), (1e-4, 0.1), (0.05, 3), (0.05, 5), (30, 30), (4, 4)]
)
OPTIMUM = 2.00611 * 1.001
ROUNDS, SECONDS = 15, 0.02
RESULTS = Path(__file__).parent / "results"


def seconds(work) -> float:
    """The time for one call, over enough calls to measure."""
    began, calls = time.perf_counter(), 0
    while (spent := time.perf_counter() - began) < SECONDS:
        work()
        calls += 1
    return spent / calls


def side_by_side(works: dict, rounds: int = ROUNDS) -> dict[str, np.ndarray]:
    """Quartiles of each one's time. They take turns, so that a busy moment slows them all."""
    times = np.array([[seconds(work) for work in works.values()] for _ in range(rounds)])
    return dict(zip(works, np.percentile(times, [25, 50, 75], axis=0).T, strict=True))


def work_precision(factories: dict, values: np.ndarray, truth: tuple) -> dict[str, list[dict]]:
    """Each solver's errors and time at each tolerance."""
    curves = {}
    for name, factory in factories.items():
        try:
            factory(TOLERANCES[0])
        except ImportError as missing:
            print(f"Skipping {name}: {missing}.")
            continue
        curves[name] = []
        for tolerance in TOLERANCES:
            work = functools.partial(factory(tolerance), values)
            states, jacobian = solvers.gathered(work())
            size = abs(truth[1]).max(axis=-3, keepdims=True)
            curves[name].append({
                "tolerance": tolerance,
                "error": abs(states / truth[0] - 1).max(),
                "jacobian_error": (abs(jacobian - truth[1]) / size).max(),
                "microseconds": min(seconds(work), seconds(work)) * 1e6 * 8 / values.size,
            })  # fmt: skip
    return curves


def loosest(curve: list[dict]) -> dict:
    return next(point for point in curve if point["error"] < ACCURACY)


def solves(title: str, factories: dict, values: np.ndarray, curves: dict) -> Table:
    points = {name: loosest(curve) for name, curve in curves.items()}
    works = {n: functools.partial(factories[n](p["tolerance"]), values) for n, p in points.items()}
    times = {name: t * 1e6 * 8 / values.size for name, t in side_by_side(works).items()}
    ours = next(iter(times.values()))[1]
    rows = [
        (name, *(float(f"{x:.3g}") for x in (t[1], t[0], t[2], t[1] / ours)),
         *(float(f"{points[name][key]:.1e}") for key in ("tolerance", "error", "jacobian_error")))
        for name, t in times.items()
    ]  # fmt: skip
    columns = (
        "solver",
        "µs",
        "quartile 1",
        "quartile 3",
        "ratio",
        "tolerance",
        "error",
        "Jacobian",
    )
    return Table(title, columns, rows, title)


def with_lmfit(states, tolerance: float, logs: np.ndarray):
    def residuals(params):
        values = np.exp(list(params.valuesdict().values()))
        return (np.log(states(tolerance, values)) - logs).ravel()

    def fit(start: np.ndarray) -> float:
        params = lmfit.create_params(**dict(zip(NAMES, np.log(start), strict=True)))
        options = {"nan_policy": "propagate", "calc_covar": False, "ftol": 1e-6, "max_nfev": 900}
        return lmfit.minimize(residuals, params, "least_squares", **options).chisqr

    return fit


def with_jacobian(solve, logs: np.ndarray):
    @functools.lru_cache(maxsize=1)
    def at(key: bytes):
        values = np.exp(np.frombuffer(key))
        states, jacobian = solve(values)
        return (np.log(states) - logs).ravel(), (jacobian * values / states[..., None]).reshape(
            -1, 8
        )

    def fit(start: np.ndarray) -> float:
        parts = [lambda x, i=i: at(x.tobytes())[i] for i in (0, 1)]
        return 2 * least_squares(parts[0], np.log(start), parts[1], ftol=1e-6, max_nfev=100).cost

    return fit


def one_by_one(fit, starts: np.ndarray) -> np.ndarray:
    def attempt(start: np.ndarray) -> float:
        try:
            return fit(start)
        except (ValueError, ArithmeticError, np.linalg.LinAlgError):
            return np.inf

    return np.array([attempt(start) for start in starts])


def odefit_fits(starts: np.ndarray, data: odefit.Series) -> np.ndarray:
    """The whole public call, its standard errors and verdicts included."""
    start = dict(zip(NAMES, starts.T, strict=True))
    options = {"objective": "log", "intervals": "wald", "jobs": 1}
    fit = odefit.fit(solvers.MODEL, data, start=start, starts=len(starts), **options)
    return np.array(fit.search.objectives)


def fits(curves: dict, count: int) -> Table:
    data = odefit.dataset("hare-lynx")
    logs = np.log(np.column_stack(list(data.values.values())))
    starts = np.exp(np.random.default_rng(0).uniform(*np.log(STARTS).T, (count, 8)))
    tolerances = {name: loosest(curve)["tolerance"] for name, curve in curves.items()}
    peers = {
        f"lmfit + {name}": with_lmfit(states, tolerances[f"{name}, differences"], logs)
        for name, states in (
            ("odeint", solvers.odeint_states),
            ("solve_ivp", solvers.solve_ivp_states),
        )
    }
    for name in [name for name in curves if name.startswith(("CyRK", "heyoka"))]:
        peers[f"least_squares + {name}"] = with_jacobian(SINGLE[name](tolerances[name]), logs)
    fitters = {"odefit": functools.partial(odefit_fits, data=data)}
    fitters |= {name: functools.partial(one_by_one, fit) for name, fit in peers.items()}
    rows = []
    for name, fitter in fitters.items():
        fitter(starts[:8])
        # The slowest gets the first quarter of the starts, which saves minutes.
        spent, tried = [], starts[: count // 4] if "solve_ivp" in name else starts
        for _ in range(1 if name.startswith("lmfit") else 3 if name in peers else ROUNDS):
            began = time.perf_counter()
            hits = int((fitter(tried) < OPTIMUM).sum())
            spent.append((time.perf_counter() - began) * 1e3 / max(hits, 1))
        figures = [np.median(spent), min(spent), max(spent)]
        figures.append(figures[0] / (rows[0][2] if rows else figures[0]))
        rows.append((name, f"{hits} of {len(tried)}", *(float(f"{x:.3g}") for x in figures)))
    title = "Time for each start that reaches the optimum"
    return Table(title, ("fitter", "hits", "ms", "least", "most", "ratio"), rows, title)


def threads(tolerance: float) -> Table:
    values, data = np.tile(SETS, (1024, 1)), odefit.dataset("huffaker")
    tasks = {
        "a batch of solves": lambda jobs: solvers.odefit_batch(tolerance, jobs)(values),
        "one search": lambda jobs: odefit.fit(
            "holling2", data, starts=1536, intervals="wald", jobs=jobs
        ),
        "a comparison": lambda jobs: odefit.compare("all", "hare-lynx", jobs=jobs),
    }
    rows = []
    for name, task in tasks.items():
        task(2)
        times = side_by_side({jobs: functools.partial(task, jobs) for jobs in (1, 2)}, 5)
        rows.append((name, round(times[1][1], 3), round(times[1][1] / times[2][1], 2)))
    return Table("Two threads", ("work", "seconds on one", "speed-up"), rows, "Two threads")


def draw(curves: dict) -> None:
    figure = style.new_figure((8, 5))
    ax = style.axes(figure.add_subplot())
    for i, (name, curve) in enumerate(curves.items()):
        points = sorted((point["error"], point["microseconds"]) for point in curve)
        look = {"color": style.colour(i), "ls": "--" if "batch" in name else "-"}
        ax.loglog(
            *zip(*points, strict=True),
            marker=".",
            lw=2.5 if "odefit" in name else 1,
            label=name,
            **look,
        )
    ax.axvline(ACCURACY, color=style.FAINT, zorder=0)
    ax.set(xlabel="largest relative error", ylabel="µs for a solve with its Jacobian")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(RESULTS / "work-precision.png", dpi=130)


def main(starts: int = 200) -> None:
    warnings.simplefilter("ignore")
    batch = np.tile(SETS, (BATCH_SIZE // len(SETS), 1))
    truths = [
        np.concatenate([part] * (BATCH_SIZE // len(SETS)))
        for part in zip(*map(solvers.truth, SETS), strict=True)
    ]
    single = work_precision(SINGLE, VALUES, solvers.truth(VALUES))
    many = work_precision(BATCH, batch, tuple(truths))
    tables = [solves("One solve with its Jacobian", SINGLE, VALUES, single)]
    tables.append(solves(f"{BATCH_SIZE} solves with their Jacobians", BATCH, batch, many))
    if starts:
        tables += [fits(single, starts), threads(loosest(many["odefit, batch"])["tolerance"])]
    print(text := "\n\n".join(map(str, tables)))
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "peers.txt").write_text(text + "\n", encoding="utf-8")
    saved = {"machine": platform.platform(), "tables": tables, "work_precision": single | many}
    (RESULTS / "peers.json").write_text(json.dumps(plain(saved), indent=1))
    draw(single | many)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
