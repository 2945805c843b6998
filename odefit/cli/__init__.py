"""The command line. Nothing else in odefit prints or exits."""

import gc
import sys

from odefit.cli.app import run
from odefit.cli.interruption import stop_at_ctrl_c
from odefit.cli.streams import prepare_streams


def main() -> None:
    """The program, which has the process to itself. ``run`` can share one."""
    prepare_streams()
    stop_at_ctrl_c()
    # Collecting among the libraries' long-lived objects would take a fifth of a short command.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
