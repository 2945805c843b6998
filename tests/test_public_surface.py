"""The public surface is promised for good, so every change to it must be meant.

After an addition, ``python tests/test_public_surface.py`` rewrites the snapshot. A line that
disappears from it, or changes other than by gaining a keyword, breaks somebody's script.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import odefit
from odefit.base.result import Result
from odefit.studies.commands.options import flag
from odefit.studies.commands.table import COMMANDS

SNAPSHOT = Path(__file__).with_name("public_surface.txt")
MANUAL = (SNAPSHOT.parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")

PUBLIC = {name: getattr(odefit, name) for name in odefit.__all__}
PUBLIC |= {f"plot.{name}": getattr(odefit.plot, name) for name in odefit.plot.__all__}
# What users call, as opposed to what they catch or are given.
CALLS = {
    name: inspect.signature(thing)
    for name, thing in PUBLIC.items()
    if not (inspect.isclass(thing) and issubclass(thing, Exception | Result))
}


def descendants(kind):
    return [found for child in kind.__subclasses__() for found in (child, *descendants(child))]


def documented_results():
    for module in pkgutil.walk_packages(odefit.__path__, "odefit."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    names = {"Fit", *re.findall(r"^\| `?(\w+)`? \|", MANUAL, re.MULTILINE)}
    return {kind.__name__: kind for kind in descendants(Result) if kind.__name__ in names}


def attributes(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)}
    return sorted(name for name in names if not name.startswith("_"))


def without_types(signature):
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return inspect.Signature(bare)


def surface():
    lines = [f"{name}{without_types(CALLS[name]) if name in CALLS else ''}" for name in PUBLIC]
    for name, kind in sorted(documented_results().items()):
        lines.append(f"{name}: {' '.join(attributes(kind))}")
    for name, command in COMMANDS.items():
        argument = [command.argument.metavar] if command.argument else []
        flags = sorted(flag(o.name) for o in command.options.values() if o is not command.argument)
        lines.append(" ".join(["odefit", name, *argument, *flags]))
    return lines


def test_names_signatures_attributes_commands_and_flags_are_as_promised():
    assert surface() == SNAPSHOT.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_a_docstring_and_a_place_in_the_manual(name):
    assert PUBLIC[name].__doc__
    assert re.search(rf"^\| `{re.escape(name)}[(`]|^### {name}$", MANUAL, re.MULTILINE)


@pytest.mark.parametrize("name", CALLS)
def test_the_manual_gives_the_real_arguments(name):
    written = re.search(rf"^\| `{re.escape(name)}\((.*?)\)`", MANUAL, re.MULTILINE)[1]
    positional, _, keywords = (re.findall(r"\w+", part) for part in written.partition("*"))
    real = CALLS[name].parameters
    assert positional == [key for key, p in real.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert set(keywords) <= set(real)


def test_the_manual_names_each_attribute_of_a_result():
    missing = [
        f"{name}.{attribute}"
        for name, kind in documented_results().items()
        for attribute in attributes(kind)
        if not re.search(rf"`{attribute}[(`]", MANUAL)
    ]
    assert missing == []


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n", encoding="utf-8")
