"""Turns plain functions into kernels, which numba compiles when they are first called."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from pollux_py.jit.cache import cached_kernel, forget_kernel, one_process_at_a_time

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Other threads run while it does.

    A kernel makes no arrays, but fills those that it is given. Division by zero gives infinity, as
    in numpy. There is no fast-math, so that the order of the sums is the one that is written.
    """
    wrapped = update_wrapper(_Kernel(function), function)
    # Another kernel that calls it gets its code, and so caches that too.
    inlined: Any = _OPTIONS | {"forceinline": True}
    overload(wrapped, inlined, strict=False)(lambda *_: function)
    return cast(Function, wrapped)


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.for_python: Any = None

    def __call__(self, *arguments: Any) -> Any:
        try:
            if self.for_python is not None:
                return self.for_python(*arguments)
            with one_process_at_a_time(self._function):
                self.for_python = cached_kernel(self._function, arguments, _OPTIONS)
                return self.for_python(*arguments)
        except SystemError:  # Ctrl-C, while the kernel ran
            raise
        except Exception:  # a full disk, or a damaged cache, which raises errors of many kinds
            forget_kernel(self._function)
            self.for_python = numba.njit(**_OPTIONS)(self._function)
            return self.for_python(*arguments)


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
