"""Life calculators beside the simulation: FKM, springs, residual flaws and test plans."""
