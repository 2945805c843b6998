"""Errors and warnings. Each names its cause and its remedy."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


class OdefitError(Exception):
    """Anything that a user can cause and mend."""


class InputError(OdefitError):
    """The data, the model or an option cannot be used as given (exit status 2)."""


class ComputationError(OdefitError):
    """The input was valid but the computation failed (exit status 1)."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable code for scripts, a message for people."""

    code: str
    message: str


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest suggested."""
    choices = list(known)
    by_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_case, n=1)
    hint = f' Did you mean "{by_case[nearest[0]]}"?' if nearest else ""
    listed = f" Choose from: {', '.join(choices)}." if choices else ""
    return InputError(f'Unknown {what} "{name}".{hint}{listed}')


def one_of(what: str, name: str, known: Iterable[str]) -> str:
    """The name itself, once it is found among the known ones."""
    choices = list(known)
    if name not in choices:
        raise unknown(what, name, choices)
    return name


def whole_number(what: str, value: object, least: int = 0) -> int:
    """The value itself, once it is found to be a whole number of at least ``least``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f'{what} must be a whole number, {least} or more, not "{value}".')
    return int(value.__index__())
