"""Where a specimen broke, from the words that a laboratory uses for it."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from pollux_py.arrays import Array
from pollux_py.readers.syntax.csv_file import normalise_spaces

UNBROKEN, UNKNOWN = "unbroken", "unknown"

# The first pattern that matches decides, so "surface pore" is a surface flaw.
_ORIGINS = (
    (UNKNOWN, r"^\W*$|^(u|n/?a)$|\b(unknown|unidentified|undetermined|not found)\b|\?"),
    (UNBROKEN, r"\b(unbroken|run ?out|survived|suspended|censored)\b"),
    ("volume", r"^v$|\b(vol|volumen?|bulk|internal|interior|sub ?surface)\b"),
    ("surface", r"^s$|\b(surf|surface|oberfläche|edge|corner|chamfer)\b"),
    ("volume", r"\b(pores?|porosity|inclusion|agglomerate|void|large grain)\b"),
    ("surface", r"\b(machining|grinding|scratch|pit|handling)\b"),
)


@lru_cache
def origin_kind(text: str) -> str | None:
    """One of "volume", "surface", UNBROKEN or UNKNOWN; None for words that are not understood."""
    text = unicodedata.normalize("NFC", normalise_spaces(text)).lower()
    return next((kind for kind, pattern in _ORIGINS if re.search(pattern, text)), None)


def fill_unknown_origins(strengths: Array, origins: list[str]) -> tuple[str, ...]:
    """An unknown origin becomes that of the broken specimen nearest in strength."""
    known = [k for k, origin in enumerate(origins) if origin not in (UNKNOWN, UNBROKEN)]
    if not known:
        return tuple(origins)
    levels, first = np.unique(strengths[known], return_index=True)
    nearest = first[np.searchsorted((levels[:-1] + levels[1:]) / 2, strengths)]
    return tuple(
        origins[known[k]] if origin == UNKNOWN else origin
        for k, origin in zip(nearest, origins, strict=True)
    )
