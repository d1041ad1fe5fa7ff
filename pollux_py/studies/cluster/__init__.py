"""Runs the designs of a study in parallel, on dask.distributed."""
