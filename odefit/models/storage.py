"""Models from files: a user's TOML, or the ``model`` object of a saved result."""

import inspect
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.base.version import FORMAT
from odefit.models.food_chain import FoodChain
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System

_TYPES: dict[str, type[System]] = {
    kind.__name__: kind for kind in (System, PredatorPrey, FoodChain)
}


def read_toml(path: str | Path) -> dict[str, Any]:
    """A model or scenario file, less its ``format`` key, which is checked."""
    try:
        raw = Path(path).read_bytes()
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        content = tomllib.loads("\n".join(raw.decode(encoding).splitlines()))
    except OSError as error:
        raise InputError(f'Cannot open "{path}": {error.strerror}. Check the path.') from None
    except UnicodeError:
        raise InputError(f'"{path}" is not UTF-8 text. Save it as UTF-8.') from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'"{path}" is not valid TOML: {error}. Text and formulas need straight quotes.'
        ) from None
    version = content.pop("format", FORMAT)
    if not isinstance(version, int) or version < 1:
        raise InputError(f'In "{path}", format must be a whole number without quotes, such as 1.')
    if version > FORMAT:
        raise InputError(
            f'"{path}" has format {version}, and this odefit reads up to {FORMAT}. Upgrade odefit.'
        )
    return content


def read_model(path: str | Path) -> System:
    """A file with ``[equations]`` or a ``[chain]``, and optionally ``[parameters]``."""
    content = read_toml(path)
    try:
        for key in content:
            one_of("table", key, ("equations", "chain", "parameters"))
        if ("chain" in content) == ("equations" in content):
            raise InputError('Give either [equations], with lines like N = "r*N", or a [chain].')
        if "equations" in content:
            return System(
                content["equations"], parameters=content.get("parameters"), name=Path(path).stem
            )
        chain = content["chain"]
        if not isinstance(chain, Mapping) or "responses" not in chain:
            raise InputError('[chain] needs responses, such as ["holling2", "holling2"].')
        for key in chain:
            one_of("key of [chain]", key, ("responses", "growth", "states"))
        return FoodChain(**chain, parameters=content.get("parameters"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def model_from_dict(saved: Mapping[str, Any]) -> System:
    """The inverse of ``System.to_dict``."""
    kind = _TYPES[one_of("type of model", saved.get("type", "System"), _TYPES)]
    return kind(**{key: saved[key] for key in inspect.signature(kind).parameters if key in saved})
