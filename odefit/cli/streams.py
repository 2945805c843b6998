"""Standard output and error, whatever their encoding and whoever has stopped reading them."""

import codecs
import io
import os
import sys
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from odefit.base.errors import ComputationError

# What the field's signs become where the stream cannot show them.
# fmt: off
PLAIN_SIGNS = {
    "Δ": "delta ", "ρ": "rho", "σ": "sigma", "χ": "chi", "Φ": "Phi", "α": "alpha", "β": "beta",
    "∂": "d", "∞": "infinity", "→": "->", "±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=",
    "−": "-", "–": "-", "—": "-", "’": "'", "≈": "~",
}
# fmt: on


def prepare_streams() -> None:
    codecs.register_error("odefit", _in_plain_signs)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="odefit")


def _in_plain_signs(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return PLAIN_SIGNS.get(sign) or unaccented or ascii(sign)[1:-1], error.start + 1


def write(pieces: Iterable[str]) -> None:
    """A result. A reader that has gone, as ``head`` does, is no failure; a full disk is."""
    try:
        _send(pieces, sys.stdout)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise ComputationError(f"Cannot write to standard output: {error.strerror}.") from None


def tell(text: str) -> None:
    """A warning or an error, exactly as it is: never wrapped, never read as markup."""
    with suppress(OSError):
        _send([text, "\n"], sys.stderr)


def _send(pieces: Iterable[str], stream: TextIO) -> None:
    try:
        stream.writelines(pieces)
        stream.flush()
    except OSError:
        # Python flushes again on leaving, and would report the same fault with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
