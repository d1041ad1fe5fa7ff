"""The data files of a results folder: writing them safely, and reading them back."""
