import numpy as np
import pytest

import bdris_fast as bd
from judges import assert_close, labels_of, random, reach


@pytest.mark.parametrize(("n", "size"), [(8, 0), (8, 1), (8, 4.0), (8, np.array([[2.0]])), (1, 0)])
def test_compat(n, size):
    row, column = random(0, (1, n), (n, 1))
    amplitude = reach(row[0], column[:, 0], labels_of(n, int(np.ravel(size)[0])))
    theta = bd.compat.func_theta(row, column, size)
    assert theta.shape == (n, n)
    assert_close(row @ theta @ column, amplitude, 1e-12)
    assert_close(bd.compat.func_upper_bound_GC(column, row, size), amplitude**2, 1e-12)


@pytest.mark.parametrize("size", [-1, 1.5, np.nan, [1, 2]])
def test_compat_refuses_a_bad_group_size(size):
    with pytest.raises(ValueError, match="NG must be"):
        bd.compat.func_theta([1, 1], [1, 1], size)
