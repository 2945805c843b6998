"""What only a process of its own can show."""

import os
import signal
import subprocess
import sys

import pytest

ODEFIT = [sys.executable, "-m", "odefit"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"]])
def test_help_imports_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "odefit", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "numba", "rich"}


def test_an_ascii_stream_gets_plain_signs():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*ODEFIT, "datasets"], capture_output=True, env=environment, check=True)
    assert b"100 m2" in done.stdout
    assert b"+/-3" in done.stdout


@posix
def test_a_reader_that_has_gone_is_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*ODEFIT, "datasets"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@posix
def test_a_closed_standard_output_is_no_error():
    done = subprocess.run(["sh", "-c", '"$@" >&-', "sh", *ODEFIT, "datasets"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@posix
def test_ctrl_c_during_compilation_ends_with_130_and_shows_the_cursor(tmp_path):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*ODEFIT, "fit", "osmar"],
        stderr=terminal,
        env={**os.environ, "ODEFIT_CACHE": str(tmp_path), "TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Preparing compiled code" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 130
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")
    assert b"Traceback" not in shown
