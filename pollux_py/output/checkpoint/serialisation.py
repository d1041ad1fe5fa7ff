"""Pollux's frozen records as JSON and arrays, and back. Unlike pickle, reading runs no code.

An object that two records share is shared again when read, because the identity of a mesh's
`elements` serves as a cache key.
"""

import dataclasses
import importlib
import sys
import weakref
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_PACKAGE = "pollux_py."
# Every record that a run holds is defined in these modules, or in those that they import.
_ROOT_MODULES = ("pollux_py.simulation.run", "pollux_py.heat.model")
_PLAIN = (str, int, float, bool, type(None))

Address = tuple[int, str]  # an array's batch, and its name there


class _StoredArray(NamedTuple):
    array: "weakref.ref[np.ndarray]"  # weak, or a checkpoint would keep dropped frames in memory
    address: Address


class Packer:
    """Packs one batch. Arrays that the `earlier` packer has stored are not stored again."""

    def __init__(self, batch: int, earlier: "Packer | None" = None) -> None:
        self._batch = batch
        self._earlier = {} if earlier is None else earlier._arrays
        self._arrays: dict[int, _StoredArray] = {}  # these two by id
        self._records: dict[int, Any] = {}
        self._new_arrays: dict[str, np.ndarray] = {}

    def pack(self, value: object) -> tuple[Any, dict[str, np.ndarray]]:
        """A tree for JSON, and the arrays of this batch. Raises TypeError for anything but data."""
        tree, arrays = self._tree(value), self._new_arrays
        self._earlier, self._records, self._new_arrays = {}, {}, {}
        return tree, arrays

    @property
    def batches(self) -> set[int]:
        """The numbers of the batches that hold the arrays of the packed value."""
        return {stored.address[0] for stored in self._arrays.values()}

    def _tree(self, value: Any) -> Any:
        kind: type = type(value)
        if kind in _PLAIN:
            return value
        if isinstance(value, np.generic):
            return {"scalar": value.dtype.str, "value": value.item()}
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return {"array": self._address(value)}
        if kind in (list, tuple):
            return {kind.__name__: [self._tree(item) for item in value]}
        if isinstance(value, Mapping):
            return {"dict": [[self._tree(key), self._tree(item)] for key, item in value.items()]}
        if id(value) not in self._records:
            fields = {name: self._tree(getattr(value, name)) for name in _field_names(kind)}
            address = self._batch, f"record{len(self._records)}"
            self._records[id(value)] = {"record": address, "class": kind.__name__, "fields": fields}
        return self._records[id(value)]

    def _address(self, array: np.ndarray) -> Address:
        stored = self._arrays.get(id(array)) or self._earlier.get(id(array))
        if stored is None or stored.array() is not array:  # an id may be given out again
            name = f"array{len(self._new_arrays)}"
            stored = _StoredArray(weakref.ref(array), (self._batch, name))
            # The order in memory is kept, as it decides how sums are rounded.
            self._new_arrays[name] = array if array.flags.forc else array.copy(order="K")
        self._arrays[id(array)] = stored
        return stored.address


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
