"""Write scenarios/simulated-lakes.csv, which stands in for the Naroch Lakes' unpublished counts.

Phytoplankton follow a noisy seasonal curve. Zooplankton follow the map of Nurieva et al. (2025)
with a Crowley-Martin response, and are counted with error from May to October.
"""

from pathlib import Path

import numpy as np

TARGET = Path(__file__).parent.parent / "scenarios" / "simulated-lakes.csv"
MORTALITY, CONVERSION, ATTACK, HANDLING = 4.0, 0.1, 400.0, 0.018
# Each lake's typical phytoplankton, and its interference b.
LAKES = {"poor": (2.0, 1.0), "middling": (3.0, 0.4), "rich": (5.0, 0.1)}
YEARS, MONTHS = range(2001, 2021), range(5, 11)
# Standard deviations of logarithms: of phytoplankton, of the zooplankton in May, and of a count.
WEATHER, SPRING, COUNTING = 0.45, 0.5, 0.08
MISSED = 0.03


def season(rng: np.random.Generator, typical: float, b: float) -> list[tuple[int, float, float]]:
    """One year's months, with the true phytoplankton and zooplankton."""
    rows, predators = [], 0.15 / b * rng.lognormal(0, SPRING)
    for month in MONTHS:
        prey = typical * rng.lognormal(0.4 * np.sin(np.pi * (month - 6) / 4), WEATHER)
        rows.append((month, prey, predators))
        intake = ATTACK * prey / ((1 + ATTACK * HANDLING * prey) * (1 + b * predators))
        predators *= 1 + CONVERSION * intake - MORTALITY
    return rows


def table() -> str:
    rng = np.random.default_rng(0)
    lines = [
        "# SIMULATED, not field data: made by benchmarks/simulated_lakes.py.",
        "lake,year,month,phytoplankton,zooplankton",
    ]
    for lake, (typical, b) in LAKES.items():
        for year in YEARS:
            for month, *truth in season(rng, typical, b):
                counts = [f"{count:.4g}" for count in truth * rng.lognormal(0, COUNTING, 2)]
                cells = ["", ""] if rng.random() < MISSED else counts
                lines.append(",".join([lake, str(year), str(month), *cells]))
    return "\n".join(lines) + "\n"


def main() -> None:
    TARGET.write_text(table(), encoding="utf-8")
    print(f"Wrote {TARGET.name}.")


if __name__ == "__main__":
    main()
