"""Scenario files: found, read and checked before anything runs."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from odefit.base.errors import InputError, one_of, unknown
from odefit.data import bundled
from odefit.models.storage import read_toml
from odefit.studies.commands.table import COMMANDS
from odefit.studies.scenario.published import check_published

_PACKAGE = Path(__file__).parents[2]
# Inside the package once it is installed, and beside it in a source tree or an editable install.
FOLDER = (_PACKAGE if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent) / "scenarios"

ANALYSES = tuple(name for name in COMMANDS if name not in ("run", "explore"))
_FILE_KEYS = ("title", "description", "defaults", "analysis")
_OWN_KEYS = ("name", "command", "note", "published")
_PATHS = ("data", "model", "params", "from", "out")


@dataclass(frozen=True)
class Analysis:
    """``follows`` names the earlier analysis whose result stands for ``from``."""

    name: str
    command: str
    options: Mapping[str, Any]
    note: str
    published: Mapping[str, Any]
    follows: str | None


@dataclass(frozen=True)
class Scenario:
    title: str
    description: str
    analyses: tuple[Analysis, ...]


def bundled_titles() -> dict[str, str]:
    return {path.stem: read_toml(path)["title"] for path in sorted(FOLDER.glob("*.toml"))}


def read_scenario(scenario: str | os.PathLike[str]) -> Scenario:
    """A file or, if there is none of that name, a bundled scenario."""
    path = _located(os.fspath(scenario))
    content = read_toml(path)
    try:
        return _scenario(content, path)
    except InputError as error:
        raise InputError(f"{scenario}: {error}") from None


def _located(typed: str) -> Path:
    names = sorted(path.stem for path in FOLDER.glob("*.toml"))
    if os.path.isfile(typed) or re.search(r"[/\\]", typed):
        return Path(typed).expanduser()
    if typed.removesuffix(".toml") not in names:
        raise unknown("file or bundled scenario", typed, names)
    return FOLDER / f"{typed.removesuffix('.toml')}.toml"


def _scenario(content: dict[str, Any], path: Path) -> Scenario:
    for key in content:
        one_of("key", key, _FILE_KEYS)
    tables, defaults = content.get("analysis"), _keywords(content.get("defaults", {}), "[defaults]")
    if not isinstance(tables, list) or not tables:
        raise InputError('Add an [[analysis]] table, with a command such as "fit" and its options.')
    analyses: list[Analysis] = []
    for place, table in enumerate(tables, 1):
        try:
            analyses.append(_analysis(table, defaults, path.parent, [a.name for a in analyses]))
        except InputError as error:
            name = isinstance(table, dict) and table.get("name")
            raise InputError(f"analysis {place}{f' ({name})' if name else ''}: {error}") from None
    usable = dict.fromkeys(key for each in analyses for key in COMMANDS[each.command].options)
    for key in defaults:
        one_of("key of [defaults]", key, usable)
    title, description = _text(content, "title", path.stem), _text(content, "description")
    return Scenario(title, description, tuple(analyses))


def _analysis(table: Any, defaults: dict[str, Any], folder: Path, earlier: list[str]) -> Analysis:
    table = _keywords(table, "An analysis")
    every_key = dict.fromkeys(key for name in ANALYSES for key in COMMANDS[name].options)
    if "command" not in table:
        for key in table:
            one_of("key", key, (*_OWN_KEYS, *every_key))
        raise InputError(f"It needs a command: one of {', '.join(ANALYSES)}.")
    command = COMMANDS[one_of("command", _text(table, "command"), ANALYSES)]
    for key in table:
        one_of(f"key of {command.name}", key, (*_OWN_KEYS, *command.spellings))
    unnamed = f"{command.name} {len(earlier) + 1}" if command.name in earlier else command.name
    name = _text(table, "name", unnamed)
    if name in earlier:
        raise InputError("An earlier analysis has this name. Give each its own.")
    own = {key: value for key, value in table.items() if key not in _OWN_KEYS}
    unsaid = command.options.keys() - {command.spellings[key] for key in own}
    options = command.parse({key: value for key, value in defaults.items() if key in unsaid} | own)
    follows = options["from"] if options.get("from") in earlier else None
    options |= {key: _beside(folder, key, options[key]) for key in _PATHS if key in options}
    published = check_published(table.get("published", {}), command.name, options)
    return Analysis(name, command.name, options, _text(table, "note"), published, follows)


def _keywords(table: Any, what: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f'{what} is a table of keys and values, not "{table}".')
    found = {key.replace("-", "_"): value for key, value in table.items()}
    for key in table:
        if "-" in key and key.replace("-", "_") in table:
            raise InputError(f'"{key}" is given twice, in two spellings. Keep one.')
    return found


def _text(table: Mapping[str, Any], key: str, default: str = "") -> str:
    value = table.get(key, default)
    if not isinstance(value, str):
        raise InputError(f'The {key} is "{value}". Write it as text, in quotes.')
    return value.strip() or default


def _beside(folder: Path, key: str, value: Any) -> Any:
    """A path, taken from the scenario's own folder."""
    if isinstance(value, list):
        return [_beside(folder, key, item) for item in value]
    if not isinstance(value, str):
        return value
    path = os.path.join(folder.absolute(), os.path.expanduser(value))
    named = key == "data" and not os.path.isfile(path) and value in ("-", *bundled.names())
    return value if named else path
