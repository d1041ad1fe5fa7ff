import numpy as np

from pollux_py.jit.compiler import kernel
from pollux_py.jit.quads import load, pointer, quad, scratch, store, total


@kernel
def mix(numbers):
    row, room = pointer(numbers, 1), scratch(4)
    store(room, 0, load(row, 0) * load(pointer(row, 2), 2) - 1.0)
    found = 2.0 * load(room, 0)
    found += quad(0, 1, 2.5, row[-1])
    store(row, 0, found)
    return total(found)


def test_quads_do_what_numpy_does():
    numbers = np.arange(2.0, 14).reshape(3, 4)
    expected = numbers.ravel().copy()
    expected[1:5] = 2 * (expected[1:5] * expected[5:9] - 1) + [0, 1, 2.5, 2]
    assert mix(numbers) == expected[1:5].sum()
    assert numbers.ravel().tolist() == expected.tolist()
