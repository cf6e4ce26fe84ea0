"""The private parts of Numba and scikit-learn that this package relies on.

If a test here fails after an upgrade, adapt `numba_bridge` or `sklearn_bridge` to the new version.
"""

import inspect
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import _scorer

import sklearn_ckm
from sklearn_ckm import ConnectedKMedian
from sklearn_ckm._core import jit, numba_bridge
from sklearn_ckm._core.jit import Floats, Ints, helper, kernel
from sklearn_ckm._core.struct import Struct
from sklearn_ckm._inputs.sklearn_bridge import take_rows


class Inner(Struct, frozen=True):
    table: Floats
    scale: float = 2.0


class Outer(Struct):
    inner: Inner
    rows: Ints
    wanted: bool
    count: int = 0
    total: float = 0.0


@helper
def add(outer, row):
    outer.count += 1
    outer.total += outer.inner.scale * outer.inner.table[row, -1]


def broken(inner):
    return inner.no_such_field


def add_all(outer):
    add(outer, 0)
    if not outer.wanted:
        return
    for i in range(len(outer.rows)):
        add(outer, outer.rows[i])
        outer.rows[i] = -1


def test_kernels_read_and_write_structs_and_compile_each_helper_once():
    table = np.arange(6.0).reshape(2, 3).T
    table.flags.writeable = False
    outer = Outer(inner=Inner(table=table), rows=np.array([2, 1]), wanted=True)
    outer = pickle.loads(pickle.dumps(outer))
    compiled = kernel(add_all)
    compiled(outer)
    assert (outer.count, outer.total, outer.rows.tolist()) == (3, 24, [-1, -1])
    assert len(add.dispatcher(numba_bridge).signatures) <= 1
    add(outer, 0)  # from Python, a helper is plain Python
    assert outer.total == 30
    with pytest.raises(AttributeError, match="in place"):
        outer.rows = np.zeros(2, int)


def test_a_struct_converts_arrays_to_the_declared_dtype():
    outer = Outer(inner=Inner(table=np.eye(2)), rows=np.zeros(2, np.int32), wanted=True)
    assert outer.rows.dtype == np.int64


def test_numba_still_uses_our_code_library_classes():
    helper_ = numba_bridge.compile_for(numba_bridge.dispatcher(lambda x: x + 1, False), (1,))
    (result,) = helper_.overloads.values()
    assert isinstance(result.library, numba_bridge._Helper)


def test_the_fallback_gives_what_the_bridge_gives_and_warns_once(monkeypatch):
    def results():
        outer = Outer(inner=Inner(table=np.arange(6.0).reshape(3, 2)), rows=[2, 1], wanted=True)
        kernel(add_all)(outer)
        return outer.count, outer.total, outer.rows.tolist()

    expected = results()
    monkeypatch.setattr(jit._Kernel, "_bridge_works", True)
    monkeypatch.delattr(numba_bridge, "_Compiler")
    with pytest.warns(RuntimeWarning, match="_Compiler.*documented interface") as seen:
        assert results() == results() == expected
    assert len(seen) == 1


def test_a_fault_in_a_kernel_is_not_blamed_on_the_bridge():
    with pytest.raises(Exception, match="no_such_field"):
        kernel(broken)(Inner(table=np.eye(2)))
    assert jit._Kernel._bridge_works


def test_scikit_learn_still_checks_parameters_takes_rows_and_asks_scorers():
    with pytest.raises(ValueError, match="'smoothness' parameter of ConnectedKMedian"):
        ConnectedKMedian(smoothness=-1).fit(np.eye(9))
    assert take_rows(pd.Series([5, 6, 7], [2, 1, 0]), np.array([0, 2])).tolist() == [5, 7]
    asked = set(re.findall(r"scorer\.(_accept\w+)", inspect.getsource(_scorer)))
    assert asked <= {"_accept_sample_weight"}
    assert len(ConnectedKMedian(2, solver="search").fit(np.eye(3)).get_feature_names_out()) == 2


def test_only_the_bridges_import_private_names():
    private = re.compile(
        r"^\s*(from|import) (numba|llvmlite|sklearn[\w.]*(\._| import .*\b_))", re.M
    )
    sources = Path(sklearn_ckm.__file__).parent.rglob("*.py")
    found = {path.name for path in sources if private.search(path.read_text(encoding="utf-8"))}
    assert found == {"numba_bridge.py", "numba_plain.py", "sklearn_bridge.py"}


def test_undocumented_names_appear_only_in_the_bridges():
    names = re.compile(r"_numba_type_|_n_features_out =|sklearn\.\S+ import .*(row_norms|PAIRWISE)")
    sources = Path(sklearn_ckm.__file__).parent.rglob("*.py")
    found = {path.name for path in sources if names.search(path.read_text(encoding="utf-8"))}
    assert found == {"numba_bridge.py", "sklearn_bridge.py"}
