"""From a file to its text, whichever program saved it."""

import codecs
import re
from pathlib import Path

from pollux_py.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(r"\r\r?\n|\r")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content. A file over `max_bytes` raises InputError without being read whole."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    check_size(str(path), content, max_bytes)
    return content


def check_size(name: str, content: bytes, max_bytes: int) -> None:
    if len(content) > max_bytes:
        raise InputError(
            f"{name}: the file is over the limit of {max_bytes / 1e6:g} MB; "
            "check that it is the right one, or thin out its points"
        )


def decode_text(content: bytes) -> str:
    """The text, with \\n for every line end.

    Bytes that are not Unicode are read as Windows-1252. That is right for digits and the degree
    sign in the European code pages, but a guess for letters: see `is_unicode`.
    """
    if encoding := _wide_encoding(content):
        text = content.decode(encoding, errors="replace")
    else:
        text = _NOT_UTF8.sub(_decode_as_cp1252, content.decode(errors="surrogateescape"))
    return _LINE_END.sub("\n", text.replace("\ufeff", "").rstrip("\x1a\0"))


def is_unicode(content: bytes) -> bool:
    try:
        content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(content: bytes) -> str | None:
    """The name of the encoding if the content is UTF-16 or UTF-32, and else None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that goes with each digit and Latin letter.
    start = content[:2000].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_as_cp1252(run: re.Match[str]) -> str:
    return run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
