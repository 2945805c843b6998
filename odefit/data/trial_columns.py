"""Which column of a table of feeding trials holds what."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from odefit.base.errors import InputError
from odefit.data.account import Account, quote, quoted
from odefit.data.column import Column
from odefit.data.populations import NOT_COUNTED
from odefit.data.table import DataTable
from odefit.data.vocabulary import BRACKETED, bare, meanings, words


class Quantity(NamedTuple):
    flag: str
    phrase: str


QUANTITIES = {
    "prey": Quantity("--prey-column", "the prey density"),
    "predators": Quantity("--predator-column", "the predator density"),
    "eaten": Quantity("--eaten-column", "the number eaten"),
    "alive": Quantity("--eaten-column", "the number left"),
    "rate": Quantity("--rate-column", "the rate for each predator"),
    "time": Quantity("--time-column", "the length of the trial"),
    "se": Quantity("--se-column", "the standard error"),
    "start": Quantity("--start-column", "the concentration at the start"),
    "end": Quantity("--end-column", "the concentration at the end"),
    "volume": Quantity("--volume-column", "the volume for each animal"),
}
CLEARANCE = ("start", "end", "volume")
LENGTHS = {"time", "duration", "hours", "minutes", "seconds"}
LETTERS = {"p": "predators", "t": "time", "g": "rate", "se": "se", "sem": "se", "stderr": "se"}
# Columns that describe a trial and are no part of its design.
BESIDE_THE_POINT = {"replicate", "error", "environment", "trait", "species", "date"}


def find_trial_columns(
    table: DataTable, names: Mapping[str, str], constants: Collection[str], account: Account
) -> dict[str, Column]:
    """The column for each quantity that the table has, from ``names`` or else from its header."""
    found = _named(table, names)
    clearance = any(key in names or key in constants for key in CLEARANCE)
    spare = [c for c in table.columns if c not in found.values() and c.header not in table.spent]
    said = {c: _quantity(c, clearance) for c in spare}
    for key in _wanted(found, set(said.values()), clearance):
        choices = [column for column in spare if said[column] == key]
        if choices and key not in names and key not in constants:
            found[key] = _plainest(choices, key)
    unknown = [c for c in spare if c.numeric and said[c] is None and not c.missing().all()]
    if clearance:
        _require(table, found, [key for key in CLEARANCE if key not in constants])
    else:
        unknown = _settle_outcome(table, found, unknown, account)
    _describe(table, found, constants, unknown, account)
    return found


def _named(table: DataTable, names: Mapping[str, str]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for key, name in names.items():
        if str(name).lower() == NOT_COUNTED and not table.matches(str(name)):
            continue
        column = table.column(name, QUANTITIES[key].flag)
        if column in found.values():
            raise InputError(f"{QUANTITIES[key].flag}: {quote(column.header)} is named twice.")
        found[key] = column
    outcomes = [QUANTITIES[key].flag for key in ("eaten", "rate", "end") if key in found]
    if len(outcomes) > 1:
        raise InputError(f"Give one outcome: either {outcomes[0]} or {outcomes[1]}.")
    return found


def _wanted(found: Collection[str], present: Collection[str | None], clearance: bool) -> list[str]:
    """The quantities to look for. Of several outcomes, the counts say the most."""
    if clearance:
        return [*CLEARANCE, "predators", "time"]
    outcomes = [
        key for keys in (found, present) for key in ("eaten", "rate", "alive") if key in keys
    ]
    return [
        "prey",
        "predators",
        "time",
        *outcomes[:1],
        *(["se"] if outcomes[:1] == ["rate"] else []),
    ]


def _quantity(column: Column, clearance: bool) -> str | None:
    """What a header says its column holds: a quantity, "other", or None if it does not say."""
    header = column.header
    said = meanings(header)
    if not column.named:
        return None
    if not column.numeric and len(words(bare(header))) > 1:
        return "other"
    if bare(header) in LETTERS or words(header)[-1:] == ("se",):
        return LETTERS.get(bare(header), "se")
    if clearance and (stage := said & {"start", "end"}):
        return min(stage)
    if clearance and bare(header).startswith("vol"):
        return "volume"
    if said & BESIDE_THE_POINT or said == {"identifier"} or "id" in words(header):
        return "other"
    if "rate" in said:
        return "rate"
    shared = "share" in said or "%" in header or "/" in BRACKETED.sub("", header)
    for meaning, key in (("eaten", "eaten"), ("alive", "alive"), ("end", "alive")):
        if meaning in said:
            return "other" if shared else key
    if "predator" in said:
        return "other" if "prey" in said or not column.numeric else "predators"
    if said & {"prey", "offered", "start"}:
        return "prey"
    # "Days" is how long a trial lasted, but "Day" is when it was run.
    lasting = said & LENGTHS or ("days" in said and bare(header).endswith("s"))
    return "time" if lasting else None


def _plainest(choices: list[Column], key: str) -> Column:
    """The only choice, or the only one whose header is a single word for the quantity."""
    plain = [column for column in choices if bare(column.header) in (key, key.rstrip("s"))]
    if len(plain or choices) > 1:
        flag, phrase = QUANTITIES[key]
        raise InputError(
            f"{choices[0].source}: {phrase} could be in "
            f"{quoted((column.header for column in choices), 'or')}. Choose with {flag}."
        )
    return (plain or choices)[0]


def _require(table: DataTable, found: Collection[str], keys: list[str]) -> None:
    for key in keys:
        if key not in found:
            flag, phrase = QUANTITIES[key]
            other = {"eaten": " (or a rate with --rate-column)", "volume": " (or give --volume)"}
            raise InputError(
                f"{table.source}: no column is plainly {phrase}. Name it with {flag}"
                f"{other.get(key, '')}; the columns are {quoted(table.headers)}."
            )


def _settle_outcome(
    table: DataTable, found: dict[str, Column], unknown: list[Column], account: Account
) -> list[Column]:
    """Make sure of the prey and an outcome, and return the columns that are still unexplained."""
    lacking = [] if "prey" in found else ["prey"]
    lacking += [] if found.keys() & {"eaten", "rate", "alive"} else ["eaten"]
    if lacking and len(lacking) == len(unknown):
        found.update(zip(lacking, unknown, strict=True))
        guesses = " and ".join(f"{quote(found[k].header)} {QUANTITIES[k].phrase}" for k in lacking)
        account.warn(
            "assumed-columns",
            f"The headers do not say what they hold. Assumed: {guesses}. "
            "Change that with --prey-column, --eaten-column or --rate-column.",
        )
        return []
    _require(table, found, lacking)
    if "alive" in found:
        account.warn(
            "assumed-columns",
            f"The number eaten was taken to be {quote(found['prey'].header)} less "
            f"{quote(found['alive'].header)}. If they are concentrations in a clearance "
            "experiment, give --start-column, --end-column and --volume.",
        )
    return unknown


def _describe(
    table: DataTable,
    found: dict[str, Column],
    constants: Collection[str],
    unknown: list[Column],
    account: Account,
) -> None:
    uses = "; ".join(f"{quote(c.header)} is {QUANTITIES[key].phrase}" for key, c in found.items())
    account.note(f"{uses}.")
    if "predators" not in found:
        account.note("Each trial is taken to have one predator.")
    timed = "time" in found or "time" in constants or "rate" in found
    if not timed:
        account.note("Each trial is taken to last one unit of time (--duration sets it).")
    if others := [column.header for column in table.columns if column not in found.values()]:
        account.note(f"Other columns, which --by and --where can use: {quoted(others)}.")
    if (unknown := [c for c in unknown if c.named]) and ("predators" not in found or not timed):
        account.warn(
            "unused-column",
            f"The numbers in {quoted(column.header for column in unknown)} were not used. If they "
            "count predators or time, say so with --predator-column or --time-column.",
        )
