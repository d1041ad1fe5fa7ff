"""Machine code for the hot loops, made by numba (docs/performance.md)."""
