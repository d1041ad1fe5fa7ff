"""Keeps compiled kernels in a cache that follows the source.

numba's own cache only watches the file that defines a kernel, so it misses a change in a callee or
a constant from another file. Here each module's cache folder is named after its fingerprint: a
hash of its source and of every module of the package that it imports, directly or through others.
The folders live in the user's cache directory (`POLLUX_CACHE_DIR` overrides it), so the package's
own folder may be read-only.
"""

import ast
import atexit
import hashlib
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import locket
import numba
import platformdirs

_ROOT = Path(__file__).parents[2]  # the folder that holds the package
_DEFINITION = re.compile(rb"^(?:def |class |@)", re.MULTILINE)
_LONGEST_WAIT = 60  # s, for another process that compiles; it may have been suspended
_choosing_folder = threading.Lock()


def cached_kernel(
    function: Callable[..., Any], arguments: Sequence[Any], options: Mapping[str, Any]
) -> Any:
    """numba's function, with a cache of its own for these types of argument.

    In a shared one, two processes that compile for different types could swap their code.
    """
    types = hashlib.sha256(str([numba.typeof(each) for each in arguments]).encode()).hexdigest()
    folder = _cache_folder(function.__module__) / f"{function.__name__}-{types[:8]}"
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):  # numba would pick a folder that ignores the source
        raise PermissionError(folder)
    with _choosing_folder:  # numba reads this setting only here, and the host program keeps its own
        settings: Any = numba.config
        before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            return numba.njit(cache=True, **options)(function)
        finally:
            settings.CACHE_DIR = before


def forget_kernel(function: Callable[..., Any]) -> None:
    for folder in _cache_folder(function.__module__).glob(f"{function.__name__}-*"):
        shutil.rmtree(folder, ignore_errors=True)


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether any kernel of the function's module has been compiled."""
    return any(_cache_folder(function.__module__).rglob("*.nbi"))


@contextmanager
def one_process_at_a_time(function: Callable[..., Any]) -> Iterator[None]:
    """Of several processes that need a kernel, one compiles it, and the others then load it."""
    path = _cache_root() / f"{function.__module__}.{function.__name__}.lock"
    with ExitStack() as stack:
        with suppress(OSError, locket.LockError):
            stack.enter_context(locket.lock_file(path, timeout=_LONGEST_WAIT, retry_period=0.01))
        yield


@cache
def _cache_folder(module: str) -> Path:
    return _cache_root() / f"{module}-{fingerprint(module)}"


@cache
def _cache_root() -> Path:
    """The first folder that can be written to; failing that, one for this process alone."""
    chosen = os.environ.get("POLLUX_CACHE_DIR") or platformdirs.user_cache_dir("pollux")
    for root in (Path(chosen).absolute(), Path(__file__).parent / "__pycache__"):
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            if os.access(root, os.W_OK):
                return root
    scratch = tempfile.mkdtemp(prefix="pollux-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


def fingerprint(module: str, root: Path = _ROOT) -> str:
    """A hash of the module's source and of all that it imports from its own top-level package.

    Every form of the import statement is followed, wherever it stands, and so is the `__init__.py`
    of each package on the way. Imports under `if TYPE_CHECKING:` never run, and are left out. A
    call of `import_module` cannot be followed, so a kernel must not get anything in that way.

    root: the folder that holds the top-level package.
    """
    top_level = module.partition(".")[0]
    sources: dict[str, bytes | None] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name in sources or name.partition(".")[0] != top_level:
            continue
        sources[name], imports = _read_module(name, root)
        pending += [name.rpartition(".")[0], *imports]  # Python imports the parent package first
    digest = hashlib.sha256()
    for name, source in sorted(sources.items()):
        if source is not None:
            digest.update(name.encode() + b"\0" + source + b"\0")
    return digest.hexdigest()[:16]


@cache
def _read_module(name: str, root: Path) -> tuple[bytes | None, tuple[str, ...]]:
    """The source and the absolute names that it imports. A name that is no module has no source."""
    stem = root.joinpath(*name.split("."))
    if (path := stem / "__init__.py").is_file():
        package = name
    elif (path := stem.with_suffix(".py")).is_file():
        package = name.rpartition(".")[0]
    else:
        return None, ()
    source = path.read_bytes()
    return source, tuple(_imported_names(_statements_with_imports(source), package))


def _statements_with_imports(source: bytes) -> list[ast.stmt]:
    """Parsing is slow, so it stops at the first definition after the last import, if it can."""
    rest = _DEFINITION.search(source, max(source.rfind(b"import"), 0))
    try:
        return ast.parse(source[: rest.start() if rest else None]).body
    except SyntaxError:
        return ast.parse(source).body


def _imported_names(nodes: Iterable[ast.AST], package: str) -> Iterator[str]:
    """The names that these statements import. `from a import b` gives a.b, which may be a module.

    package: the one from which relative imports start.
    """
    for node in nodes:
        match node:
            case ast.Import(names=aliases):
                yield from (alias.name for alias in aliases)
            case ast.ImportFrom(module=module, names=aliases, level=level):
                parent = resolve_name("." * level + (module or ""), package)
                yield from (f"{parent}.{alias.name}" for alias in aliases)
            case ast.If(test=ast.Name(id="TYPE_CHECKING") | ast.Attribute(attr="TYPE_CHECKING")):
                yield from _imported_names(node.orelse, package)
            case ast.stmt() | ast.ExceptHandler() | ast.match_case():  # these may hold statements
                yield from _imported_names(ast.iter_child_nodes(node), package)
