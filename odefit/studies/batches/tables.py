"""The tables of a batch. Their rows are made from the groups' JSON each time they are read."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from odefit.base.result import Table
from odefit.estimation.estimate import DETERMINED, FIXED
from odefit.studies.batches.journal import Record

Entries = Callable[[], Iterable[Record]]
Row = Sequence[Any]

SCORES = {
    "fit": ("n", "k", "r2", "loglik", "aicc"),
    "compare": ("n", "k", "r2", "loglik", "aicc", "delta_aicc", "weight"),
    "feeding": ("n", "k", "r2", "loglik", "aicc", "delta_aicc", "weight"),
    "kdd": ("n", "k", "norm", "rho", "p", "aicc", "delta_aicc", "weight"),
}


class Rows(Sequence[Row]):
    """Rows that are never all in memory."""

    def __init__(self, make: Callable[[], Iterator[Row]]) -> None:
        self._make = make

    def __iter__(self) -> Iterator[Row]:
        return self._make()

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, place: Any) -> Any:
        chosen = range(len(self))[place]
        if isinstance(chosen, range):
            return [row for i, row in enumerate(self) if i in chosen][
                :: -1 if chosen.step < 0 else 1
            ]
        return next(islice(self, chosen, None))


def fits_of(entry: Record) -> list[Record]:
    """A group's fits, best first."""
    return entry["result"].get("fits", [entry["result"]]) if "result" in entry else []


def estimated(estimate: Mapping[str, Any] | None) -> float | None:
    """The value, unless it only marks where the search stopped."""
    return None if estimate is None or estimate.get("arbitrary") else estimate["value"]


def open_ended(fit: Record) -> list[str]:
    """The parameters whose interval lacks an end."""
    return [name for name, e in fit["params"].items() if e["status"] not in (DETERMINED, FIXED)]


def group_table(kind: str, entries: Entries, parameters: Sequence[str]) -> Table:
    """A row for each group and model, failures included."""
    scores = ("objective", *SCORES[kind])
    remarks = ("open_ended", "warnings", "error")
    taken = {"group", "model", *scores, *remarks}
    headers = [f"{name} (parameter)" if name in taken else name for name in parameters]
    blank = [None] * (len(scores) + len(parameters) + len(remarks) - 1)

    def row(fit: Record) -> Row:
        params = fit["params"]
        return (
            fit["name"],
            fit["objective"]["value"],
            *(fit.get(name) for name in SCORES[kind]),
            *(estimated(params.get(name)) for name in parameters),
            " ".join(open_ended(fit)),
            " ".join(dict.fromkeys(notice["code"] for notice in fit["warnings"])),
            None,
        )

    def rows() -> Iterator[Row]:
        for entry in entries():
            yield from ((entry["group"], *row(fit)) for fit in fits_of(entry))
            for failure in entry["result"].get("failed", ()) if "result" in entry else [entry]:
                yield (entry["group"], failure.get("name"), *blank, failure["error"])

    return Table("groups", ("group", "model", *scores, *headers, *remarks), Rows(rows))


def parameter_table(entries: Entries) -> Table:
    """A row for each parameter or derived quantity of each fit."""

    def rows() -> Iterator[Row]:
        for entry in entries():
            for fit in fits_of(entry):
                for name, e in (*fit["params"].items(), *fit["derived"].items()):
                    found = estimated(e), e["stderr"], *e["interval"], e["status"]
                    yield (entry["group"], fit["name"], name, *found)

    columns = ("group", "model", "parameter", "value", "stderr", "lower", "upper", "status")
    return Table("parameters", columns, Rows(rows))
