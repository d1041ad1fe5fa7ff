"""Turns plain functions into kernels, with as little work for the compiler as will do.

Left to itself, numba optimises every function, makes machine code for it and wraps it for Python,
and then does it all again inside each caller. Here only a kernel that Python calls is optimised,
once, together with all that it calls. That takes a third of the time.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, update_wrapper
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from llvmlite.binding import Linkage, parse_assembly
from numba.core import event, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from pollux_py.jit.cache import kernel_cache, one_process_at_a_time

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime (`_nrt`), no references are counted and no array can be made.
_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Other threads run while it does.

    A kernel makes no arrays, but fills those that it is given. Division by zero gives infinity, as
    in numpy. There is no fast-math, so that the order of the sums is the one that is written.
    """
    return cast(Function, update_wrapper(_Kernel(function), function))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)

    @cached_property
    def for_python(self) -> CPUDispatcher:
        options = _OPTIONS | {"nogil": True}
        compiled: Any = _Whole(self._function, targetoptions=options, pipeline_class=_WholeCompiler)
        compiled._cache = kernel_cache(self._function) or compiled._cache
        return compiled

    @cached_property
    def _numba_type_(self) -> types.Dispatcher:
        """What numba sees when another kernel calls this one."""
        options = _OPTIONS | {"no_cpython_wrapper": True}
        self._part = _Part(self._function, targetoptions=options, pipeline_class=_PartCompiler)
        return types.Dispatcher(self._part)


class _Whole(CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, one_process_at_a_time(self.py_func):
            return super().compile(sig)

    def _compilation_chain_init_hook(self) -> None:
        """numba would search every installed package for extensions. No kernel uses one."""


class _Part(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile the function anew for each constant that it is called with."""
        return super().get_call_template([types.unliteral(each) for each in args], kws)


# The classes below override private methods of numba, so pyproject.toml caps its version.


class _WholeLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:  # a part; none is needed outside
                function.linkage = Linkage.internal
        super()._optimize_final_module()

    def serialize_using_object_code(self) -> Any:
        """Beside the machine code, numba keeps its source for linking. The names will do."""
        names = (each.name for each in self.get_defined_functions())
        source = "\n".join(f'define void @"{name}"() {{ ret void }}' for name in names)
        return (
            self.name,
            "object",
            (self._get_compiled_object(), parse_assembly(source).as_bitcode()),
        )


class _PartLibrary(_WholeLibrary):
    """Code that is only linked into other code, and so never reaches the engine that runs it."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WholeCompiler(Compiler):
    library: type[JITCodeLibrary] = _WholeLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _PartCompiler(_WholeCompiler):
    library = _PartLibrary


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `notify` once if a kernel is not in the cache and must be compiled."""
    with event.install_listener("numba:compile", _FirstCompilationListener(notify)):
        yield


class _FirstCompilationListener(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: event.Event) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass
