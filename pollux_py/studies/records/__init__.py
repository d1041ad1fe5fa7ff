"""What a sweep, a search or a convergence study returns."""
