"""Where compiled code is kept, and the decorators that keep it there."""

import functools
import hashlib
import os
import pickle
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.registry import cpu_target

from odefit.base import progress
from odefit.base.version import VERSION

_njit: Callable[..., Any] = numba.njit
_config: Any = numba.config
_configuring = threading.Lock()
# Full fastmath would delete the tests for NaN.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}


def processor() -> tuple[str, str, str]:
    """The triple, name and features that numba compiles for (``NUMBA_CPU_NAME`` is obeyed)."""
    return cpu_target.target_context.codegen().magic_tuple()


@functools.cache
def folder(package: Path = Path(__file__).parent) -> Path | None:
    """The cache for one package's kernels, or None where nothing can be written.

    numba does not notice a change in a function that another file inlines, and machine code must
    not reach another processor, so the name covers the package's source and the processor.
    """
    digest = hashlib.sha256(repr((processor(), numba.__version__, llvmlite.__version__)).encode())
    for source in sorted(package.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("ODEFIT_CACHE") or platformdirs.user_cache_dir("odefit")
    path = Path(root, f"{VERSION}-{package.name}-{digest.hexdigest()[:16]}")
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return None
    return path


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled functions call."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _njit(**_OPTIONS, **wrappers, forceinline=True)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile, on first use, a function that Python calls, and keep it on disk.

    Call it with the same types every time: each other combination compiles anew.
    """
    dispatcher = _njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    place = folder(Path(function.__code__.co_filename).parent)
    if place is not None:
        with _configuring:
            usual, _config.CACHE_DIR = _config.CACHE_DIR, str(place)
            try:
                dispatcher.enable_caching()
            finally:
                _config.CACHE_DIR = usual
    compile_for = dispatcher.compile

    def announced(signature: Any) -> Any:
        with progress.task("Preparing compiled code (slow only the first time)"):
            try:
                return compile_for(signature)
            except (pickle.UnpicklingError, EOFError):
                # A damaged cache, as after a power cut: forget it.
                dispatcher.recompile()
                return compile_for(signature)

    dispatcher.compile = announced
    return dispatcher
