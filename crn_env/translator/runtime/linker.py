"""From LLVM text to machine code, through a disk cache that is keyed by the text itself."""

import contextlib
import ctypes
import functools
import hashlib
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from crn_env.compiler.cache import cache_folder
from crn_env.translator.runtime import routines

_DIGEST_BYTES = 32


@functools.cache
def link(text: str) -> tuple[int, Any]:
    """The address of the function `play`, and the engine that keeps it in memory."""
    with global_compiler_lock:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        processor, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(processor, features, opt=2, jit=True)
        key = hashlib.sha256(f"{llvmlite.__version__} {processor} {features} {text}".encode())
        folder = cache_folder()
        path = folder / f"policy-{key.hexdigest()[:32]}.o" if folder else None
        if (code := _load(path)) is None:
            code = _compile(text, machine)
            _save(path, code)
        for name in routines.names_in(text):
            llvm.add_symbol(routines.PREFIX + name, routines.address_of(name))
        llvm.add_symbol("memset", ctypes.cast(ctypes.memset, ctypes.c_void_p).value)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine.get_function_address("play"), engine


def identity(text: str, *more: str) -> str:
    """A digest of a translation, and of all that decides what it does on this machine."""
    # Where NumPy offers several routines, the place within a page tells which one it has picked.
    picked = [name for name in routines.names_in(text) if not name.startswith("data.")]
    places = [routines.address_of(name) % 4096 for name in picked]
    versions = sys.version, np.__version__, llvmlite.__version__, llvm.get_host_cpu_name()
    return hashlib.sha256(repr((text, more, places, versions, _own_source())).encode()).hexdigest()[
        :32
    ]


@functools.cache
def _own_source() -> str:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()


def _compile(text: str, machine: Any) -> bytes:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = True
    # Loops over K channels are too short to repay the time that these take.
    options.loop_unrolling = options.loop_interleaving = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))


def _load(path: Path | None) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes() if path else b""
        if hashlib.sha256(stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
            return stored[_DIGEST_BYTES:]
    return None


def _save(path: Path | None, code: bytes) -> None:
    if path:
        with contextlib.suppress(OSError):
            handle, draft = tempfile.mkstemp(dir=path.parent)
            with os.fdopen(handle, "wb") as file:
                file.write(hashlib.sha256(code).digest() + code)
            Path(draft).replace(path)
