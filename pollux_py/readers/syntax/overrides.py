"""Changing values in a case's files, as --set does, keeping their comments."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from pollux_py.errors import InputError, require_type
from pollux_py.readers.syntax.entries import Entry
from pollux_py.readers.syntax.python_values import toml_value
from pollux_py.readers.syntax.spelling import suggest
from pollux_py.readers.syntax.toml_file import FILES, GEOMETRY, decode, parse

_PART = re.compile(r""""([^"]*)"|'([^']*)'|([^.]+)""")


def apply_overrides(
    files: Mapping[str, bytes], overrides: Mapping[str, object]
) -> dict[str, bytes]:
    """The files with each key set to its value, in order. None removes a key."""
    changed = dict(files)
    for key, value in overrides.items():
        require_type("overrides", key, str, 'text as each key, such as "fracture.limit"')
        name, path = _resolve_key(key.strip(), changed)
        content = changed.get(name, b"")
        parse(name, content)  # so that a fault in the file is not blamed on the override
        try:
            changed[name] = _set_value(decode(name, content), path, _parse_value(value)).encode()
        except RecursionError:
            raise InputError(f"{name}: cannot set {key}: it is nested too deeply") from None
        except (ValueError, TypeError) as error:
            raise InputError(f"{name}: cannot set {key}: {error}") from None
    return changed


def _resolve_key(key: str, files: Mapping[str, bytes]) -> tuple[str, list[str]]:
    """The name of the file that a key addresses, and the path of keys within that file."""
    if "." not in key:
        known = Entry(GEOMETRY, parse(GEOMETRY, files[GEOMETRY]))["parameters"].table_items()
        if key not in known:
            raise InputError(
                f'{GEOMETRY}: parameters: cannot set "{key}", which is not a parameter; '
                f"{suggest(key, known)} (Any other key starts with its file, as in "
                "geometry.mesh.refine.)"
            )
        return GEOMETRY, ["parameters", key]
    stem, _, rest = key.partition(".")
    stems = {name.removesuffix(".toml"): name for name in FILES}
    rest = re.sub(r"\[(\d+)\]", r".\1", rest)
    path = ["".join(groups) for groups in _PART.findall(rest)]
    if stem not in stems:
        raise InputError(f"cannot set {key}: it must start with its file; {suggest(stem, stems)}")
    if not path:
        raise InputError(f"cannot set {key}: a key must follow, as in geometry.mesh.refine")
    return stems[stem], path


def _parse_value(value: object) -> object:
    """The value in TOML's types. Text is read as TOML if it can be, and else stays text."""
    if isinstance(value, str):
        try:
            return tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            return value.strip()
    return None if value is None else toml_value(value)


def _set_value(text: str, path: list[str], value: object) -> str:
    import tomlkit
    from tomlkit.items import AoT

    document = tomlkit.parse(text)
    holder: Any = document
    while True:
        step, path = _next_key(holder, path)
        if not path or (isinstance(holder, dict) and step not in holder):
            break
        holder = holder[step]
        if not isinstance(holder, dict | list):
            raise ValueError(f'"{step}" is a single value, with no "{path[0]}" inside it')
    if value is None:
        if path or (isinstance(holder, dict) and step not in holder):
            raise ValueError(f"there is no such key to remove; {suggest(str(step), holder)}")
        del holder[step]
    else:
        for part in reversed(path):
            value = {part: value}
        # An inline table is valid everywhere, except as one item of an array of [[headings]].
        holder[step] = value if isinstance(holder, AoT) else _to_inline(value)
    return tomlkit.dumps(document)


def _next_key(holder: Any, path: list[str]) -> tuple[Any, list[str]]:
    """The next key or index, and the rest of the path. A name may itself hold dots."""
    if isinstance(holder, list):
        if not path[0].isdecimal() or int(path[0]) >= len(holder):
            raise ValueError(f'found "{path[0]}", but {_describe_indices(len(holder))}')
        return int(path[0]), path[1:]
    for count in range(len(path), 1, -1):
        if (name := ".".join(path[:count])) in holder:
            return name, path[count:]
    return path[0], path[1:]


def _describe_indices(count: int) -> str:
    if count == 0:
        return "the list is empty; set it as a whole"
    if count == 1:
        return "--set counts from 0, and the list has one item; write 0"
    return (
        f"--set counts from 0, and the list has {count} items; "
        f"write 0 for the first, up to {count - 1} for the last"
    )


def _to_inline(value: object) -> object:
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _to_inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_to_inline(item) for item in value)
        return array
    return value
