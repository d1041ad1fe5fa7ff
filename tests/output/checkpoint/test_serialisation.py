import json
import weakref

import numpy as np
import pytest

from pollux_py.fem.mesh import Mesh
from pollux_py.output.checkpoint.serialisation import Packer, unpack
from pollux_py.records.increments import RiskPoints


def test_types_digits_order_and_sharing_come_back():
    mesh = Mesh(np.asfortranarray(np.eye(3)), np.arange(6), np.arange(2), np.arange(1))
    plain = (1 / 3, float("inf"), np.float64(0.1), np.int32(2), [None, True], {(1, 2): "ü"})
    packed = [mesh, mesh, mesh.moved(np.ones(2)), RiskPoints(mesh.nodes, 1, None), plain]
    tree, arrays = Packer(1).pack(packed)
    first, again, moved, points, values = unpack(
        json.loads(json.dumps(tree)), lambda at: arrays[at[1]].copy(order="K")
    )
    assert first is again and moved is not first
    assert moved.elements is first.elements and points.stress is first.nodes
    assert first.nodes.flags.f_contiguous and (first.nodes == np.eye(3)).all()
    assert values == plain and list(map(type, values)) == list(map(type, plain))


def test_an_array_is_written_once_and_its_batch_freed_with_it():
    old, new = RiskPoints(np.ones(2), None, np.ones(3)), np.zeros(2)
    first = Packer(1)
    first.pack([old])
    second = Packer(2, first)
    assert [array is new for array in second.pack([old, new])[1].values()] == [True]
    third = Packer(3, second)
    assert third.pack([new])[1] == {}
    assert (second.batches, third.batches) == ({1, 2}, {2})


def test_a_packer_neither_keeps_an_array_alive_nor_mistakes_another_for_it():
    first, arrays = Packer(1), [np.full(3, float(n)) for n in range(50)]
    first.pack(arrays)
    watched, ids = weakref.ref(arrays[0]), set(map(id, arrays))
    arrays.clear()
    assert watched() is None
    others = [np.zeros(3) for _ in range(50)]
    assert ids & set(map(id, others))
    assert len(Packer(2, first).pack(others)[1]) == 50


@pytest.mark.parametrize(
    "name",
    [
        "Fraction",
        "Path",
        "write_file",
        "DieAssessor",
        "Mesh",  # without its fields
    ],
)
def test_only_whole_records_of_the_package_are_made(name):
    with pytest.raises(TypeError):
        unpack({"record": [1, "n1"], "class": name, "fields": {}}, None)
