"""The result of a batch. It holds a digest, and reads each group's result from the journal."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from odefit.base.errors import ComputationError, Notice, OdefitError, unknown
from odefit.base.result import Block, Result, Table, listed, plain, show
from odefit.base.version import FORMAT
from odefit.data.account import counted, quote
from odefit.estimation.estimate import Estimate
from odefit.studies.batches.digest import Digest, some
from odefit.studies.batches.journal import Journal, Record, record_line
from odefit.studies.batches.tables import Row, fits_of, group_table, open_ended, parameter_table

# A reader is shown this many groups, and this many failures in full.
MOST_GROUPS, MOST_FAILURES = 20, 5
OPEN = "?"


@dataclass(frozen=True)
class Origin:
    """The table that was split, and the account of how it was read."""

    by: str
    source: str
    checksum: str
    notes: Sequence[str]


class Batch(Result):
    """One analysis for each of ``groups``. ``failed`` says why a group has no result.

    ``batch["north"]`` is that group's own result, and ``to_frame()`` has a row for each group and
    model.
    """

    def __init__(
        self,
        command: str,
        origin: Origin,
        groups: Sequence[str],
        journal: Journal,
        notices: Sequence[Notice] = (),
        reused: int = 0,
    ) -> None:
        self.kind = command  # type: ignore[misc]  # For other results it is the class's.
        self.groups, self._origin, self._journal = tuple(groups), origin, journal
        self._reused, self._digest = reused, Digest(self._entries())
        self.failed: Mapping[str, str] = self._digest.failed
        self._across, of_the_contrast = self._across_groups()
        found = (*notices, *self._failures(), *self._digest.notices(), *of_the_contrast)
        self.warnings = tuple(dict.fromkeys(found))

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[str]:
        return iter(self.groups)

    def __getitem__(self, group: str) -> Result:
        from odefit.studies.saved import restore

        if str(group) not in self.groups:
            raise unknown("group", group, self.groups[:MOST_GROUPS])
        if str(group) in self.failed:
            raise ComputationError(f'"{group}" has no result. {self.failed[str(group)]}')
        return restore(self._journal.entry(str(group))["result"])

    def _entries(self) -> Iterator[Record]:
        return map(self._journal.entry, self.groups)

    def _across_groups(self) -> tuple[Result | None, Sequence[Notice]]:
        if self.kind not in ("feeding", "kdd") or self._digest.analysed < 2:
            return None, ()
        from odefit.feeding.treatments import across_groups

        try:
            found = across_groups(_Results(self))
        except OdefitError as error:
            return None, [Notice("not-compared", f"The groups could not be compared. {error}")]
        return found, found.warnings

    def _failures(self) -> Iterator[Notice]:
        for name, why in islice(self.failed.items(), MOST_FAILURES):
            yield Notice("group-failed", f"{quote(name)} failed: {why}")
        if others := list(self.failed)[MOST_FAILURES:]:
            yield Notice("group-failed", f"{some(others)} failed too; --out and --json say why.")

    def _answer(self) -> str:
        digest, whole = self._digest, f'{counted(len(self), "group")} of "{self._origin.by}"'
        done = f"{digest.analysed:,} of the {whole}" if self.failed else f"each of the {whole}"
        if len(digest.models) == 1:
            return f"{digest.models[0]} was fitted to {done}."
        leaders = listed(f"{name} in {n:,}" for name, n in digest.firsts.most_common(3))
        measure = "norm" if self.kind == "kdd" else "AICc"
        ranks = (
            f"By {measure}, the first rank goes to {leaders}."
            if leaders
            else "None could be ranked."
        )
        return f"{len(digest.models)} models were fitted to {done}. {ranks}"

    def _account(self) -> str:
        example = self._digest.example
        own = fits_of(example)[0]["data"].get("notes", ())[1:]
        lines = [*self._origin.notes]
        if own:
            lines.append(f"In the group {quote(example['group'])}, for example: {' '.join(own)}")
        if self._reused:
            lines.append(f"{counted(self._reused, 'group')} had been done in an earlier run.")
        return "\n".join(lines)

    def _reading(self) -> Table:
        """A line for each of the first groups."""
        shown = list(islice((entry for entry in self._entries() if "result" in entry), MOST_GROUPS))
        more = self._digest.analysed > MOST_GROUPS
        title = f"The first {MOST_GROUPS} groups; --out and --json have them all." * more
        columns: Sequence[str]
        if len(self._digest.models) > 1 and self.kind == "kdd":
            columns = ("best", "norm", "second", "its norm")
            rows = [(*_scores(entry), *_least_norms(entry)) for entry in shown]
        elif len(self._digest.models) > 1:
            columns = ("best", "weight", "second", "ΔAICc")
            rows = [(*_scores(entry), *_leaders(entry)) for entry in shown]
        else:
            columns = self._digest.parameters
            rows = [(*_scores(entry), *_values(entry, columns)) for entry in shown]
            if any(open_ended(fits_of(entry)[0]) for entry in shown):
                title += f" The 95% interval of a value marked {OPEN} has an open end."
        return Table("groups", (self._origin.by, "n", "R²", *columns), rows, title.strip())

    def _blocks(self) -> list[Block]:
        digest = self._digest
        overview = digest.quartiles() if len(digest.models) == 1 else digest.standings()
        return [
            self._account(),
            self._answer(),
            self._reading(),
            *([overview] if len(digest.models) > 1 or digest.analysed > MOST_GROUPS else []),
            *(notice.message for notice in self._failures()),
            *(self._across._blocks() if self._across else []),
        ]

    def _tables(self) -> list[Table]:
        return [
            group_table(self.kind, self._entries, self._digest.parameters),
            parameter_table(self._entries),
            *(self._across._tables() if self._across else []),
        ]

    def _methods(self) -> list[str]:
        from odefit.studies.report.methods import methods

        name = self._digest.example["group"]
        split = (
            f'The rows were divided by "{self._origin.by}" into {counted(len(self), "group")}, '
            f'each analysed by itself with the same settings. What follows describes "{name}".'
        )
        return [split, *methods(self[name]), *(methods(self._across) if self._across else [])]

    def _checksums(self) -> dict[str, str]:
        return {self._origin.source: self._origin.checksum}

    def _about(self) -> dict[str, Any]:
        across = {"across_groups": self._across} if self._across else {}
        return {**vars(self._origin), **across}

    def _content(self) -> dict[str, Any]:
        return {**self._about(), "groups": list(self._entries())}

    def _json_chunks(self) -> Iterator[str]:
        """The JSON of ``to_dict``, with one group in memory at a time."""
        head = {"format": FORMAT, "kind": self.kind, **self._about(), "warnings": self.warnings}
        yield json.dumps(plain(head), allow_nan=False).removesuffix("}") + ', "groups": ['
        for i, entry in enumerate(self._entries()):
            yield ("\n" if i == 0 else ",\n") + json.dumps(entry)
        yield "\n]}\n"


def _scores(entry: Record) -> Row:
    best = fits_of(entry)[0]
    return entry["group"], best["n"], best["r2"] and round(best["r2"], 4)


def _leaders(entry: Record) -> Row:
    best, second, *_ = *fits_of(entry), {}
    weight, delta = best.get("weight"), second.get("delta_aicc")
    return best["name"], weight and round(weight, 3), second.get("name"), delta and round(delta, 2)


def _least_norms(entry: Record) -> Row:
    leaders = [*fits_of(entry), {}][:2]
    return [fit.get(key) for fit in leaders for key in ("name", "norm")]


def _values(entry: Record, parameters: Sequence[str]) -> Iterator[str]:
    fit = fits_of(entry)[0]
    for name in parameters:
        value = Estimate.from_dict(fit["params"][name])._shown if name in fit["params"] else ""
        unsure = name in open_ended(fit) and not isinstance(value, str)
        yield show(value, 4) + OPEN * unsure


class _Results(Mapping[str, Record]):
    """The JSON of each group that has a result, read when it is asked for."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def __getitem__(self, group: str) -> Record:
        return self._batch._journal.entry(group)["result"]

    def __iter__(self) -> Iterator[str]:
        return (group for group in self._batch.groups if group not in self._batch.failed)

    def __len__(self) -> int:
        return self._batch._digest.analysed


def restore_batch(saved: Mapping[str, Any]) -> Batch:
    """The inverse of ``to_dict``."""
    journal = Journal()
    for entry in saved["groups"]:
        journal.add(entry["group"], None, record_line(entry["group"], None, entry))
    origin = Origin(saved["by"], saved["source"], saved["checksum"], saved["notes"])
    batch = Batch(saved["kind"], origin, [entry["group"] for entry in saved["groups"]], journal)
    batch.warnings = tuple(Notice(each["code"], each["message"]) for each in saved["warnings"])
    return batch
