"""Help with a name that was mistyped."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable


def match_name(name: str, known: Collection[str]) -> str | None:
    """The known name that matches but for capitals, spaces and hyphens, if just one does.

    So "Johnson-Cook" gives johnson_cook. An exact match always wins.
    """
    if name in known:
        return name
    alike = [option for option in known if _normalise_name(option) == _normalise_name(name)]
    return alike[0] if len(alike) == 1 else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    folded = {candidate.lower(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(name.lower(), folded, n=1):
        return f'did you mean "{folded[nearest[0]]}"?'
    if not names:
        return "none is defined"
    return "expected one of " + ", ".join(f'"{candidate}"' for candidate in names)


def _normalise_name(name: str) -> str:
    return re.sub(r"[\s_\u2013-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())
