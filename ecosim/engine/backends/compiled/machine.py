"""Turning LLVM IR into machine code for this processor. Only this module uses llvmlite."""

import hashlib
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary, finalize

OLDEST_LLVM = (18,)
"""Earlier versions cannot read the IR that is written here."""


class Processor(NamedTuple):
    """A processor as LLVM names it, and how many runs its vector kernels take at a time."""

    name: str
    features: str
    lanes: int


@cache
def host() -> Processor | None:
    """This machine's processor, or None if llvmlite is missing or may not run code here."""
    try:
        import llvmlite.binding as llvm

        if llvm.llvm_version_info < OLDEST_LLVM:
            return None
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        features = ""
        with suppress(RuntimeError):  # some systems do not tell, and the name then implies them
            features = llvm.get_host_cpu_features().flatten()
        # Two registers to a value hide the latency of each operation: AVX's hold four numbers,
        # and those of NEON and SSE hold two.
        lanes = 8 if "+avx" in features.split(",") else 4
        processor = Processor(llvm.get_host_cpu_name(), features, lanes)
        shared_code(processor)
    except (ImportError, OSError, RuntimeError):
        return None
    return processor


class Code:
    """Compiled functions, whose memory is freed with this object."""

    def __init__(self, processor: Processor) -> None:
        import llvmlite.binding as llvm

        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(processor.name, processor.features, opt=1, jit=True)
        self._context = llvm.create_context()
        empty = llvm.parse_assembly("", self._context)
        self._engine = llvm.create_mcjit_compiler(empty, machine)
        finalize(self, _free, self._engine, self._context).atexit = False
        self._processor, self._count = processor, 0
        self._addresses: dict[bytes, int] = {}
        self._lenders: set[Code] = set()

    def add(self, ir: str) -> int:
        """The address of a module's function `@NAME`, compiled now unless other code has it.

        So webs that differ only in their steps a year, or in their outputs, share most of theirs.
        """
        digest = hashlib.sha256(f"{self._processor}{ir}".encode()).digest()
        owner = _owners.setdefault(digest, self)
        if owner is not self:
            self._lenders.add(owner)
        if digest not in owner._addresses:
            owner._addresses[digest] = owner._compile(ir)
        return owner._addresses[digest]

    def _compile(self, ir: str) -> int:
        """The graph is already simplified, so LLVM only selects instructions and registers."""
        import llvmlite.binding as llvm

        self._count += 1
        name = f"function{self._count}"
        module = llvm.parse_assembly(ir.replace("@NAME", f"@{name}"), self._context)
        self._engine.add_module(module)
        self._engine.finalize_object()
        address = self._engine.get_function_address(name)
        self._engine.remove_module(module)
        module.close()
        return address


def _free(engine: Any, context: Any) -> None:
    """In this order, which the garbage collector does not promise."""
    engine.close()
    context.close()


_owners: WeakValueDictionary[bytes, Code] = WeakValueDictionary()


@cache
def shared_code(processor: Processor) -> Code:
    """The functions that all kernels call, which are never freed."""
    return Code(processor)
