import json
import shlex
from typing import NamedTuple

import pytest

from odefit.cli.app import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def odefit(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        return Outcome(run(shlex.split(line)), *capsys.readouterr())

    return command
