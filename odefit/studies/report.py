"""The report: one page that works offline, from the answer down to what reproduces it."""

from collections.abc import Sequence
from typing import NamedTuple

from odefit.base.errors import Notice
from odefit.base.result import Result
from odefit.studies.pictures import Picture


class Analysis(NamedTuple):
    name: str
    result: Result
    pictures: Sequence[Picture]
    failures: Sequence[Notice]


def render_report(
    result: Result, analyses: Sequence[Analysis], *, command: str, seed: int, files: Sequence[str]
) -> str:
    return f'<!doctype html><meta charset="utf-8"><title>odefit</title>{result._repr_html_()}'
