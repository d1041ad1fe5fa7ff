"""Pollux's frozen records as JSON and arrays, and back. Unlike pickle, reading runs no code.

An object that two records share is shared again when read, because the identity of a mesh's
`elements` serves as a cache key.
"""

import dataclasses
import importlib
import sys
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_PACKAGE = "pollux_py."
# Every record that a run holds is defined in these modules, or in those that they import.
_ROOT_MODULES = ("pollux_py.simulation.run", "pollux_py.heat.model")
_PLAIN = (str, int, float, bool, type(None))

Address = tuple[int, str]  # an array's batch, and its name there


class _PackedValue(NamedTuple):
    value: object  # held, so that its id is not given to another
    tree: Any
    parts: dict[int, "_PackedValue"]  # every record and array within it, by id


class Packer:
    """Packs one batch. Arrays that the `earlier` packer has stored are not stored again."""

    def __init__(self, batch: int, earlier: "Packer | None" = None) -> None:
        self.new_arrays: dict[str, np.ndarray] = {}
        self._batch, self._count = batch, 0
        self._known: dict[int, _PackedValue] = {} if earlier is None else dict(earlier._met)
        self._met: dict[int, _PackedValue] = {}

    def pack(self, value: object) -> Any:
        """A tree for JSON. Raises TypeError for anything but data."""
        tree = self._tree(value, self._met)
        self._known = dict(self._met)
        return tree

    @property
    def batches(self) -> set[int]:
        """The numbers of the batches that hold the arrays of the packed value."""
        return {met.tree["array"][0] for met in self._met.values() if "array" in met.tree}

    def _tree(self, value: Any, met: dict[int, _PackedValue]) -> Any:
        kind: type = type(value)
        if kind in _PLAIN:
            return value
        if isinstance(value, np.generic):
            return {"scalar": value.dtype.str, "value": value.item()}
        if kind in (list, tuple):
            return {kind.__name__: [self._tree(item, met) for item in value]}
        if isinstance(value, Mapping):
            return {"dict": [[self._tree(k, met), self._tree(v, met)] for k, v in value.items()]}
        packed = self._known.get(id(value)) or self._pack_new(value)
        self._known[id(value)] = met[id(value)] = packed
        met.update(packed.parts)
        return packed.tree

    def _pack_new(self, value: Any) -> _PackedValue:
        self._count += 1
        address = self._batch, f"n{self._count}"
        kind: type = type(value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            # The order in memory is kept, as it decides how sums are rounded.
            self.new_arrays[address[1]] = value if value.flags.forc else value.copy(order="K")
            return _PackedValue(value, {"array": address}, {})
        parts: dict[int, _PackedValue] = {}
        fields = {name: self._tree(getattr(value, name), parts) for name in _field_names(kind)}
        return _PackedValue(
            value, {"record": address, "class": kind.__name__, "fields": fields}, parts
        )


def unpack(tree: Any, array_at: Callable[[Address], np.ndarray]) -> Any:
    """Rebuild a packed value. Raises TypeError if a record's class or fields are unknown."""
    made: dict[Address, Any] = {}

    def build(node: Any) -> Any:
        match node:
            case {"scalar": dtype, "value": value}:
                return np.dtype(dtype).type(value)
            case {"list": items}:
                return [build(item) for item in items]
            case {"tuple": items}:
                return tuple(build(item) for item in items)
            case {"dict": pairs}:
                return {build(key): build(item) for key, item in pairs}
            case {"array": [batch, name]} | {"record": [batch, name]}:
                if (address := (batch, name)) not in made:
                    made[address] = array_at(address) if "array" in node else record(node)
                return made[address]
        return node

    def record(node: Any) -> Any:
        return _build_record(
            node["class"], {name: build(item) for name, item in node["fields"].items()}
        )

    return build(tree)


def _build_record(name: str, fields: dict[str, Any]) -> Any:
    if (kind := _record_classes().get(name)) is None:
        raise TypeError(f"{name} is not a record of Pollux")
    if tuple(fields) != _field_names(kind):
        raise TypeError(f"{name} has other fields in this program")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, fields.values())
    record = object.__new__(kind)
    for field, value in fields.items():
        object.__setattr__(record, field, value)
    return record


@cache
def _record_classes() -> dict[str, Any]:
    """The package's classes by their bare names, so that a class may move to another module."""
    for root in _ROOT_MODULES:
        importlib.import_module(root)
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(_PACKAGE)]
    return {
        kind.__name__: kind
        for module in modules
        for kind in vars(module).values()
        if isinstance(kind, type) and kind.__module__ == module.__name__
    }


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    if isinstance(kind, type) and kind.__module__.startswith(_PACKAGE):
        if dataclasses.is_dataclass(kind):
            return tuple(field.name for field in dataclasses.fields(kind))
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return tuple(kind._fields)
    raise TypeError(f"{kind} is not a record of Pollux")
