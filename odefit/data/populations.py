"""Which columns hold which population."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from odefit.base.errors import InputError
from odefit.data.account import Account, quote, quoted
from odefit.data.column import Column
from odefit.data.table import DataTable
from odefit.data.time_columns import TIME_WORDS, first_text
from odefit.data.vocabulary import (
    all_meanings,
    bare,
    counted_thing,
    is_just,
    meanings,
    trophic_level,
)

ROLES = {"N": "prey", "P": "predator"}
NOT_COUNTED = "none"
NOT_A_POPULATION = TIME_WORDS | {"identifier", "replicate", "error", "environment", "summary"}
# The letters that textbooks give to prey and predators.
SYMBOLS = (("n", "p"), ("h", "p"), ("v", "p"), ("r", "c"))
LOWEST_LEVEL, HIGHEST_LEVEL = 0, 2

Chosen = dict[str, list[Column]]


def flag(key: str) -> str:
    return f"--{ROLES[key]}-column" if key in ROLES else f"--column {key}"


def named_columns(table: DataTable, names: Mapping[str, str]) -> Chosen:
    """The columns that the user named for each key: none, one, or several to be added up."""
    chosen: Chosen = {}
    for key, name in names.items():
        absent = str(name).lower() == NOT_COUNTED and not table.matches(str(name))
        chosen[key] = [] if absent else table.summed(name, flag(key))
    if set(chosen) == set(ROLES) and (both := set(chosen["N"]) & set(chosen["P"])):
        raise InputError(
            f"{quoted(column.header for column in both)} cannot be both the prey and the predator. "
            "Give --prey-column and --predator-column different columns."
        )
    return chosen


def candidates(table: DataTable, used: Collection[str]) -> list[Column]:
    """The columns that could hold a population."""
    headed = sum(column.named for column in table.columns) > 1
    return [
        column
        for column in table.columns
        if column.header not in used
        and column.header not in table.spent
        and (column.named or not headed)
        and _could_be_counts(column)
    ]


def is_recognised(name: str) -> bool:
    """Whether a name is that of a role or of a known organism."""
    return _role(name) is not None or trophic_level(name) is not None


def _could_be_counts(column: Column) -> bool:
    said = meanings(column.header) if column.named else frozenset()
    if any(is_just(column.header, role) for role in ROLES.values()):
        return True
    if is_recognised(column.header):
        return column.numeric and not said & {"error", "environment", "rate", "trait", "eaten"}
    return column.numeric and bool(first_text(column)) and not said & NOT_A_POPULATION


def _role(header: str) -> str | None:
    keys = [key for key, role in ROLES.items() if role in meanings(header)]
    # "Wasps per host" are no hosts, and "prey/predator" is neither.
    own = all_meanings(counted_thing(header))
    return keys[0] if len(keys) == 1 and ROLES[keys[0]] in own else None


def match_states(
    table: DataTable, states: Sequence[str], chosen: Chosen, used: Collection[str], account: Account
) -> Chosen:
    """Each state of a general system takes the column with its name."""
    found = dict(chosen)
    taken = {*used, *(column.header for columns in chosen.values() for column in columns)}
    for state in states:
        name = state if table.matches(state) else ROLES.get(state, state)
        others = taken | (set(states) - {state})
        if state not in found and any(c.header not in others for c in table.matches(name)):
            found[state] = [table.column(name, flag(state))]
    if not any(found.values()):
        spare = candidates(table, used)
        if len(spare) != len(states) or any(column.named for column in spare):
            raise InputError(
                f"{table.source} has no column named after the states {quoted(states)}. Match them "
                f"with --column STATE=NAME; the columns are {quoted(table.headers)}."
            )
        account.warn(
            "assumed-columns",
            f"With no header, the columns were taken to be {quoted(states)}, in that order. "
            "Change that with --column STATE=POSITION.",
        )
        return {state: [column] for state, column in zip(states, spare, strict=True)}
    if absent := [state for state in states if state not in found]:
        account.warn(
            "not-counted",
            f"No column is named {quoted(absent, 'or')}, so that state is taken as never counted. "
            f"If it was, name its column with --column {absent[0]}=NAME.",
        )
    return {state: found.get(state, []) for state in states}


def match_roles(
    table: DataTable, chosen: Chosen, used: Collection[str], account: Account, *, by_order: bool
) -> Chosen:
    """Prey and predator, from their headers if possible. ``by_order`` trusts the column order."""
    found = dict(chosen)
    taken = {*used, *(column.header for columns in chosen.values() for column in columns)}
    spare = candidates(table, taken)
    for key in ROLES:
        said = [column for column in spare if _role(column.header) == key]
        plainly = [column for column in said if is_just(column.header, ROLES[key])]
        if key not in found and len(plainly or said) > 1:
            raise _ask(table, [key], said)
        if key not in found and said:
            found[key] = plainly or said
        spare = [column for column in spare if column not in said]
    if not found:
        found = _by_organism(spare, account) or _by_symbol(spare, account)
    if len(found) < len(ROLES):
        found = _assume(table, found, spare, account, by_order)
    return {key: found[key] for key in ROLES}


def _by_organism(spare: list[Column], account: Account) -> Chosen:
    levels = [(level, c) for c in spare if (level := trophic_level(c.header)) is not None]
    if len(levels) != 2 or levels[0][0] == levels[1][0]:
        return {}
    (_, prey), (_, predator) = sorted(levels, key=lambda pair: pair[0])
    account.note(
        f"By their names, {quote(predator.header)} eats {quote(prey.header)}; "
        "--prey-column and --predator-column change that."
    )
    return {"N": [prey], "P": [predator]}


def _by_symbol(spare: list[Column], account: Account) -> Chosen:
    letters = {bare(column.header): column for column in spare}
    pairs = [(letters[n], letters[p]) for n, p in SYMBOLS if n in letters and p in letters]
    # Beside named organisms, N and P are more likely nitrogen and phosphorus.
    if len(pairs) != 1 or len(letters) < len(spare) or any(map(is_recognised, letters)):
        return {}
    prey, predator = pairs[0]
    if len(spare) > 2:
        _warn_of_assuming({"N": prey, "P": predator}, account)
    return {"N": [prey], "P": [predator]}


def _warn_of_assuming(assumed: dict[str, Column], account: Account) -> None:
    guesses = " and ".join(f"{quote(c.header)} the {ROLES[key]}" for key, c in assumed.items())
    account.warn(
        "assumed-columns",
        f"The names do not tell prey from predator. Assumed: {guesses}. "
        f"Change that with {' and '.join(map(flag, assumed))}.",
    )


def _assume(
    table: DataTable, found: Chosen, spare: list[Column], account: Account, by_order: bool
) -> Chosen:
    """Fill the roles that no header settles, aloud, or ask if there is more than one way."""
    keys = [key for key in ROLES if key not in found]
    if len(spare) > len(keys) == 1:
        known = [c for c in spare if is_recognised(c.header) or c.header == keys[0]]
        spare = known if len(known) == 1 else spare
    if len(spare) > len(keys) or not (spare or any(found.values())):
        raise _ask(table, keys, spare)
    if len(spare) == 2:
        spare = _prey_first(spare, by_order)
    elif len(keys) == 2 and bare(spare[0].header) == "p":
        keys.reverse()
    assumed = dict(zip(keys, spare, strict=False))
    if assumed:
        _warn_of_assuming(assumed, account)
    for key in keys[len(spare) :]:
        account.warn(
            "not-counted",
            f"There is no column for the {ROLES[key]}, which is taken as never counted. Name its "
            f"column with {flag(key)}, or confirm this with {flag(key)} {NOT_COUNTED}.",
        )
    return found | {key: [assumed[key]] if key in assumed else [] for key in keys}


def _prey_first(pair: list[Column], by_order: bool) -> list[Column]:
    """By what is known of either organism; failing that the first column, or the more abundant."""
    first, second = (trophic_level(column.header) for column in pair)
    if first != second and (first == HIGHEST_LEVEL or second == LOWEST_LEVEL):
        return pair[::-1]
    if by_order or (first != second and (first == LOWEST_LEVEL or second == HIGHEST_LEVEL)):
        return pair
    return sorted(pair, key=lambda column: (-np.nansum(column.numbers()), column.header))


def _ask(table: DataTable, keys: list[str], choices: list[Column]) -> InputError:
    roles = " and the ".join(ROLES[key] for key in keys)
    flags = " and ".join(map(flag, keys))
    if not choices:
        return InputError(
            f"{table.source}: no column is plainly the {roles}. Use {flags}; the "
            f"columns are {quoted(table.headers)}."
        )
    return InputError(
        f"{table.source}: the {roles} could be in {quoted((c.header for c in choices), 'or')}. "
        f"Choose with {flags} (A+B adds columns up)."
    )
