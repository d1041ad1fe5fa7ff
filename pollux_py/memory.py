"""Spares Python needless work on memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def pause_garbage_collector() -> Iterator[None]:
    """For work that makes so many objects that Python would search its heap again and again."""
    was_enabled = gc.isenabled()
    if was_enabled:  # or else this could undo the end of another thread's pause
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
