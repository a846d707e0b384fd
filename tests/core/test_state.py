import collections
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.core.jit import kernel
from hil.core.mailbox import Outbox, next_report
from hil.core.ring import Ring, push, slot_of
from hil.core.state import Array, State, table


class Inner(State):
    total: float


class Outer(State):
    samples: Array
    inner: Inner
    calls: int
    done: bool


@kernel
def add_up(outer):
    for row in range(outer.samples.shape[0]):
        for column in range(outer.samples.shape[1]):
            outer.inner.total += (row + 1) * outer.samples[row, column]
    outer.samples[-1, -1] = -1
    outer.calls += 1
    outer.done = True


def test_python_and_kernels_share_state_and_one_kernel_serves_any_size():
    for shape in ((2, 3), (5, 1)):
        samples = np.arange(np.prod(shape), dtype=float).reshape(shape)
        expected = (samples.sum(axis=1) * np.arange(1, shape[0] + 1)).sum()
        outer = Outer(samples=samples, inner=Inner(total=0.5), calls=41)
        add_up(outer)
        assert (outer.inner.total, outer.calls, outer.done, samples[-1, -1]) == (expected + 0.5, 42, True, -1)
    assert len(add_up.signatures) == 1


def test_a_table_cannot_be_swapped_under_a_kernel():
    outer = Outer(samples=table((1, 1), float), inner=Inner())
    with pytest.raises(AttributeError, match="fixed at construction"):
        outer.samples = table((2, 2), float)


@given(st.integers(1, 9), st.lists(st.integers(0, 1000), max_size=40))
def test_a_ring_holds_what_a_bounded_deque_does(capacity, values):
    ring = Ring(capacity, np.int64)
    for value in values:
        ring.items[push(ring)] = value
    held = [ring.items[slot_of(ring, number)] for number in range(ring.start, ring.end)]
    assert held == list(collections.deque(values, capacity))
    assert ring.overwritten == len(values) - len(held)


@kernel
def report(outbox, value):
    next_report(outbox).value = value


def test_a_full_outbox_keeps_what_it_has_and_counts_the_rest():
    outbox = Outbox(np.dtype([("value", np.int64)]), 2)
    for value in range(5):
        report(outbox, value)
    assert (outbox.records["value"][: outbox.count].tolist(), outbox.dropped) == ([0, 1], 3)


def test_a_cached_kernel_is_compiled_again_when_a_callee_changes(tmp_path):
    shutil.copytree(Path(hil.__file__).parent / "core", tmp_path / "hil" / "core")
    (tmp_path / "hil" / "__init__.py").touch()
    module = "from hil.core.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    (tmp_path / "hil" / "outer.py").write_text(
        module.format("from hil.inner import inner", "outer", "inner()")
    )
    program = "from hil.outer import outer; print(outer(), len(outer.stats.cache_hits))"

    def result(value):
        (tmp_path / "hil" / "inner.py").write_text(module.format("", "inner", value))
        environment = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result(1), result(2)] == [["1", "0"], ["2", "0"]]
    assert list((tmp_path / "cache").rglob("outer*.nbc"))
