"""The sparse direct solver (docs/theory/linear-solver.md)."""
