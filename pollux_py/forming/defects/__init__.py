"""Folds, underfill and damage of the part, and wear of the tools."""
