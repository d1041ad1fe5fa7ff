"""From a die's load to its stress, risk, margin and life."""
