"""Compiles kernels with numba, and keeps them in a cache that cannot go stale.

numba's own cache only watches the file that defines a kernel, so it misses a change in a callee or
a constant from another file. Here each module's cache folder is named after a hash of its source
and of every package module that it imports. The folders live in the user's cache directory
(`POLLUX_CACHE_DIR` overrides it), so the package's own folder may be read-only.
"""

import atexit
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (pollux_py\.[\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Division by zero gives infinity, as in numpy.

    There is no fast-math: with it, freshly compiled and cached kernels round differently, and
    remeshing grows that into a different answer.
    """
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__))  # type: ignore[attr-defined]
    try:
        compiler = numba.njit(cache=True, error_model="numpy", nogil=True)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `notify` once if a kernel is not in the cache and must be compiled."""
    with event.install_listener("numba:compile", _FirstEvent(notify)):
        yield


class _FirstEvent(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: event.Event) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def _cache_folder(module: str) -> Path:
    return _cache_root() / f"{module}-{_fingerprint(module)}"


@cache
def _cache_root() -> Path:
    """The first folder that can be written to; failing that, one for this process alone."""
    chosen = os.environ.get("POLLUX_CACHE_DIR") or platformdirs.user_cache_dir("pollux")
    for root in (Path(chosen), Path(__file__).parent / "__pycache__"):
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            if os.access(root, os.W_OK):
                return root
    scratch = tempfile.mkdtemp(prefix="pollux-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


@cache
def _fingerprint(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = "".join(_fingerprint(name.decode()) for name in _IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


@intrinsic
def borrowed(_: Any, array: Any) -> Any:
    """In a kernel: a view that does not keep the array alive, so it must not outlive the call.

    numba counts a reference, atomically, around each call that it cannot inline. In the radial
    return that costs as much as a logarithm, even when the branch with the call is not taken.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate
