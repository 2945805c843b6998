"""Work handed to other Python processes on this machine.

Half the time of a short series' fit is the interpreter's, which threads cannot share. Unlike
``multiprocessing``, these processes never import the user's script, and they end with their parent.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@contextmanager
def elsewhere() -> Iterator[Callable[[Callable[[Any], Any], Any], Any]]:
    """A function that gives ``work(item)`` from another process: one for each calling thread.

    It raises ChildProcessError if that process is lost; the next call starts another.
    """
    idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
    started: list[subprocess.Popen[bytes]] = []

    def call(work: Callable[[Any], Any], item: Any) -> Any:
        request = pickle.dumps((work, item))
        try:
            child = idle.get_nowait()
        except queue.Empty:
            command, pipe = [sys.executable, "-c", _PROGRAM, *sys.path], subprocess.PIPE
            started.append(child := subprocess.Popen(command, stdin=pipe, stdout=pipe))
        assert child.stdin and child.stdout
        try:
            child.stdin.write(request)
            child.stdin.flush()
            outcome = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError("its process was lost") from None
        idle.put(child)
        return outcome

    try:
        yield call
    finally:
        for child in started:
            child.kill()
            child.wait()


def serve() -> None:
    """Answer each request on standard input, until the parent closes it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        while True:
            work, item = pickle.load(sys.stdin.buffer)
            answers.write(pickle.dumps(work(item)))
            answers.flush()
    except (EOFError, BrokenPipeError):
        os._exit(0)
