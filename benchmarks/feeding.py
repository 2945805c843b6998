"""Time the 39 experiments of Novak & Stouffer (2021), and kdd on Lake Washington.

ODEFIT_REFERENCE_DATA names the folder that holds them. The targets are 60 s and 30 s.
"""

import csv
import os
import sys
import time
from pathlib import Path

import odefit

MODELS = {
    "Holling.I": "linear",
    "Holling.II": "holling2",
    "Beddington.DeAngelis": "beddington-deangelis",
    "Crowley.Martin": "crowley-martin",
    "Ratio": "linear-ratio",
    "Hassell.Varley": "hassell-varley",
    "Arditi.Ginzburg": "arditi-ginzburg",
    "Arditi.Akcakaya": "hassell-varley-holling",
}
# Stored values that do not follow from the parameters stored with them.
IRREPRODUCIBLE = {
    ("Kratina_2009", "Crowley.Martin"),
    ("Jones_1988_e5", "Crowley.Martin"),
    ("Johnson_2006", "Beddington.DeAngelis"),
    ("Jones_1988_e4", "Arditi.Akcakaya"),
}
ALLOWANCE = 1e-3


def rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def excesses(folder: Path, study: dict[str, str]) -> dict[tuple[str, str], float]:
    """Our negative log-likelihood less the authors', for each model of one experiment."""
    found = odefit.fit_trials(
        folder / f"{study['name']}.csv",
        list(MODELS.values()),
        replaced=study["fitted_as_replaced"] == "yes",
        others_interfere=study["interference"] == "P-1",
    )
    theirs = {(r["dataset"], r["model"]): r["nll"] for r in rows(folder / "authors-fits.csv")}
    keys = [key for model in MODELS if (key := (study["name"], model)) not in IRREPRODUCIBLE]
    return {key: found[MODELS[key[1]]].objective - float(theirs[key]) for key in keys}


def experiments(folder: Path) -> None:
    began, found = (time.perf_counter(), time.process_time()), {}
    for study in rows(folder / "index.csv"):
        found |= excesses(folder, study)
    worse = {key: excess for key, excess in found.items() if not excess <= ALLOWANCE}
    better = sum(excess < -ALLOWANCE for excess in found.values())
    print(f"Novak & Stouffer: {len(found)} fits compared, {len(worse)} worse, {better} better.")
    for key, excess in worse.items():
        print(f"  {' '.join(key)}: +{excess:.4f}")
    print(f"  {elapsed(*began)}")


def lake(path: Path) -> None:
    began = time.perf_counter(), time.process_time()
    columns = {"prey_column": "Cryptomonas", "predator_column": "Daphnia"}
    series = odefit.read_series(path, time_unit="months", **columns)
    found = odefit.kdd(series, mortality=4, conversion=0.1)
    print(f"Lake Washington: {len(found)} responses, with the bootstrap and the null check.")
    print(f"  {elapsed(*began)}")


def elapsed(clock: float, cpu: float) -> str:
    return f"{time.perf_counter() - clock:.1f} s ({time.process_time() - cpu:.1f} s of CPU)"


def main() -> None:
    if "ODEFIT_REFERENCE_DATA" not in os.environ:
        sys.exit("Set ODEFIT_REFERENCE_DATA to the folder of reference data.")
    folder = Path(os.environ["ODEFIT_REFERENCE_DATA"])
    experiments(folder / "feeding" / "novak-stouffer")
    lake(folder / "untidy" / "lakeWAplankton.csv")


if __name__ == "__main__":
    main()
