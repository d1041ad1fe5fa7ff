"""Spares Python and the C library needless work on memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_LARGEST_KEPT = 31 << 20  # bytes; glibc's bound is 32 MiB


def keep_freed_memory() -> None:
    """Have freed arrays used again, and not handed back to the system.

    Memory that comes fresh from the system costs a page fault for every 4 kB, which can double the
    time of a factorisation. glibc keeps blocks up to the size of the largest that it has seen
    freed, so it is shown a large one. That is never touched, and so costs nothing anywhere.
    """
    bytes(_LARGEST_KEPT)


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
