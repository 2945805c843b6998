"""The forms that an option's value takes.

Each function accepts the command line's text, TOML's tables and lists, and its own output, and
gives the value that the Python API takes. A flag that was repeated arrives as a list of texts.
"""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from odefit.base.errors import InputError

Form = Callable[[Any], Any]


def anything(value: Any) -> Any:
    """One value of whatever kind, such as a path or a table that has been read."""
    if isinstance(value, list | tuple):
        raise InputError(f"it takes one value, not {len(value)}. Give it once.")
    return value


def text(value: Any) -> str:
    if isinstance(anything(value), bool) or not isinstance(value, str | int | float | os.PathLike):
        raise InputError(f'"{value}" is not text. Put it in quotes.')
    return str(value)


def folder(value: Any) -> str:
    if not text(value):
        raise InputError("the name is empty. Give one, or . for the present folder.")
    return text(value)


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f'"{value}" is neither true nor false. Write one of them, without quotes.')
    return value


def either(value: Any) -> bool:
    """A switch that also has a flag to turn it off."""
    return switch(value)


def number(value: Any) -> float:
    try:
        found = float(text(value).replace("−", "-"))
    except (ValueError, InputError):
        found = math.nan
    if not math.isfinite(found):
        raise InputError(f'"{anything(value)}" is not a finite number. Write one like 0.5 or 1e4.')
    return found


def whole(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and value.isdecimal() and len(value) < 100:
        return int(value)
    if not number(value).is_integer():
        raise InputError(f'"{value}" is not a whole number.')
    return int(number(value))


def numbers(value: Any) -> float | list[float]:
    """One number, or a list of them."""
    return [number(item) for item in value] if isinstance(value, list) else number(value)


def bounds(value: Any) -> tuple[float | None, float | None]:
    """``10:1e4``, of which either end may be left open."""
    ends = value.split(":") if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f'"{value}" is not a range. Write its ends with a colon, as in 10:1e4.')
    low, high = (
        None if str(end).strip().lower() in ("", "none", endless) else number(end)
        for end, endless in zip(ends, ("-inf", "inf"), strict=True)
    )
    return low, high


def pair(value: Any) -> tuple[float, float]:
    """``1:5``: a range with both ends."""
    first, second = bounds(value)
    if first is None or second is None:
        raise InputError(f'"{value}" needs a number on each side of the colon, as in 1:5.')
    return first, second


def point(value: Any) -> tuple[float, float]:
    try:
        return pair(value)
    except InputError:
        raise InputError(f'"{value}" is not a point. Write its two states, as in 10:2.') from None


def optional_pair(value: Any) -> tuple[float, float] | None:
    return None if value in (None, "", []) else pair(value)


def repeated(form: Form) -> Form:
    """A list whose items may hold commas."""
    return lambda value: [form(item) for item in _each(value)]


def list_of(form: Form) -> Form:
    """``a,b,c``, or a list."""

    def parse(value: Any) -> list[Any]:
        items = [form(item) for item in _items(value)]
        if not items:
            raise InputError("the list is empty. Give at least one item, or leave the option out.")
        return items

    return parse


def table_of(form: Form, example: str, bare: Form | None = None) -> Form:
    """``a=1,b=2``, or a table. ``bare`` gives the value of a name that stands alone, if one may."""

    def parse(value: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, entry in _entries(value, example, bare):
            try:
                parsed = form(entry)
            except InputError as error:
                raise InputError(f"in {name}={entry}, {error}") from None
            if found.setdefault(name, parsed) != parsed:
                raise InputError(f"{name} is given two values. Keep one.")
        return found

    return parse


def conditions(value: Any) -> dict[str, Any]:
    """``site=north``. A column that is named again may hold any of its values."""
    found: dict[str, list[str]] = {}
    for name, entry in _entries(value, "site=north", None):
        found.setdefault(name, []).extend(str(item) for item in _each(entry))
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


def number_or_table(value: Any) -> float | dict[str, float]:
    named = isinstance(value, Mapping | list) or "=" in str(value)
    return table_of(number, "N=0.5")(value) if named else number(value)


def text_or_table(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else text(value)


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _items(value: Any) -> list[Any]:
    # Imported here because it brings numpy, which --help does without.
    from odefit.models.formula import split_list

    return [
        piece
        for item in _each(value)
        for piece in (split_list(item) if isinstance(item, str) else [item])
    ]


def _entries(value: Any, example: str, bare: Form | None) -> Iterator[tuple[str, Any]]:
    for item in _each(value):
        if isinstance(item, Mapping):
            yield from item.items()
            continue
        for entry in _items(text(item)) if bare else _assignments(text(item)):
            name, equals, rest = (part.strip() for part in entry.partition("="))
            if not name or not (equals or bare):
                raise InputError(f'"{entry}" needs a name, = and a value, as in {example}.')
            yield name, rest if equals or not bare else bare(name)


def _assignments(typed: str) -> list[str]:
    """The text cut at each comma that another ``name=`` follows. Other commas are in a value."""
    found: list[str] = []
    for piece in typed.strip().rstrip(",").split(","):
        if found and ("=" not in piece or "=" not in found[-1]):
            found[-1] += f",{piece}"
        else:
            found.append(piece)
    return found
