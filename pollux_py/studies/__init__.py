"""Work that takes several runs: sweep, optimize and converge."""
