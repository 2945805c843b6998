"""From LLVM instructions to the address of machine code, by way of the cache on disk."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Sequence

from llvmlite import binding, ir
from numba.core.compiler_lock import global_compiler_lock

from odefit.base.files import write_whole
from odefit.engine import cache
from odefit.engine.emit import Emitter

_addresses: dict[str, int] = {}


def address(identity: str, arguments: Sequence[ir.Type], body: Callable[..., None]) -> int:
    """The entry point of the function that ``body(emitter, *arguments)`` writes.

    ``identity`` must determine the function: ``body`` runs only if no cache knows it.
    """
    name = "odefit_" + hashlib.sha256(identity.encode()).hexdigest()[:32]
    with global_compiler_lock:
        if name not in _addresses:
            code = _recall(name) or _remember(name, _compile(name, arguments, body))
            _engine().add_object_file(binding.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _addresses[name] = _engine().get_function_address(name)
        return _addresses[name]


def module(name: str, arguments: Sequence[ir.Type], body: Callable[..., None]) -> binding.ModuleRef:
    """The function as LLVM holds it. No text of the user's enters it, not even a name."""
    unit = ir.Module()
    unit.triple = target().triple
    function = ir.Function(unit, ir.FunctionType(ir.VoidType(), arguments), name)
    builder = ir.IRBuilder(function.append_basic_block())
    body(Emitter(builder), *function.args)
    builder.ret_void()
    return binding.parse_assembly(str(unit))


def _compile(name: str, arguments: Sequence[ir.Type], body: Callable[..., None]) -> bytes:
    return target().emit_object(module(name, arguments, body))


def _new_target() -> binding.TargetMachine:
    triple, processor, features = cache.processor()
    family = binding.Target.from_triple(triple)
    relocation = "static" if family.name.startswith("x86") else "default"
    return family.create_target_machine(
        cpu=processor, features=features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


target = functools.cache(_new_target)


@functools.cache
def _engine() -> binding.ExecutionEngine:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _new_target())


def _recall(name: str) -> bytes | None:
    """Cached code, unless it is missing or damaged: running damaged code would crash."""
    folder = cache.folder()
    try:
        stored = (folder / name).read_bytes() if folder else b""
    except OSError:
        return None
    checksum, code = stored[:32], stored[32:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _remember(name: str, code: bytes) -> bytes:
    if folder := cache.folder():
        with contextlib.suppress(OSError):
            write_whole(folder / name, hashlib.sha256(code).digest() + code)
    return code
