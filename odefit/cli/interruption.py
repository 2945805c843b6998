"""Ctrl-C, which must not wait for the compiler."""

import os
import signal
import socket
import threading
from contextlib import suppress

INTERRUPTED = 130
STANDARD_ERROR = 2
CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


def stop_at_ctrl_c() -> None:
    """End the process as soon as Ctrl-C is pressed.

    Python runs a signal's handler only when the main thread is back from compiled code, which may
    take seconds. It writes the signal's number to a socket at once, so a thread waits there.
    Nothing needs unwinding, since every file is written whole.
    """
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        with sender:
            while receiver.recv(1) != bytes([signal.SIGINT]):
                pass
            _leave()

    signal.signal(signal.SIGINT, _leave)
    signal.set_wakeup_fd(sender.fileno())
    threading.Thread(target=watch, daemon=True).start()


def _leave(*_: object) -> None:
    if _leaving.acquire(blocking=False):
        with suppress(OSError):
            tidy = CLEAR_LINE_AND_SHOW_CURSOR if os.isatty(STANDARD_ERROR) else b""
            os.write(STANDARD_ERROR, tidy + b"Interrupted.\n")
        os._exit(INTERRUPTED)


_leaving = threading.Lock()
