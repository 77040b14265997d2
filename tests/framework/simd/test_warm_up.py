"""Kernels are compiled ahead from their lists, in other processes."""

import importlib
import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from goesr.framework.numerics.planck import Planck
from goesr.framework.simd import kernel_cache, warm_up
from goesr.framework.simd.kernel_lists import described, listed_kernels, numba_type
from tests.framework.output.helpers import REPOSITORY

RENEW = "run python -m goesr.tables.kernel_lists"


def test_a_type_survives_its_description():
    frozen = np.broadcast_to(np.float32(0), (2, 3))
    value = (Planck(1.0, 2.0, 3.0, 4.0), (frozen, np.zeros(3, bool)), np.zeros((2, 2), np.uint16).T, True, 1)
    kind = numba.typeof(value)
    assert numba_type(json.loads(json.dumps(described(kind)))) == kind


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(warm_up, "cache_root", lambda: tmp_path)
    return tmp_path


def listed(name):
    return next(each for each in listed_kernels() if each.name == name)


def test_a_kernel_compiled_ahead_is_not_compiled_again_and_a_stale_entry_is_named(empty_cache):
    stale = listed("_renumber")._replace(usual=[["float64"]])
    failures = warm_up.compile_kernels([listed("_list_chosen"), stale], 2)
    assert list(failures) == ["goesr.framework.rtm.lattice._renumber"]
    script = (
        "import logging, sys, numpy as np; logging.basicConfig(level='INFO')\n"
        "from goesr.framework.rtm import lattice; corners = np.zeros(1, np.uint32)\n"
        "from goesr.framework.numerics.selection import pixels_where\n"
        "pixels_where(np.zeros(1, bool)); print('then', file=sys.stderr)\n"
        "lattice._renumber(corners, corners)"
    )
    environment = os.environ | {"GOESR_CACHE_DIR": str(empty_cache)}
    said = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert ["compiling" in part for part in said.stderr.split("then")] == [False, True]


def test_processes_that_cannot_start_leave_the_kernels_for_later(empty_cache, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(empty_cache / "no-python"))
    assert list(warm_up.compile_kernels([listed("_renumber")], 2).values()) == [
        "the compiling process ended early"
    ]


def test_every_listed_kernel_takes_its_listed_arguments():
    for each in listed_kernels():
        kernel = getattr(importlib.import_module(each.module), each.name, None)
        assert kernel, f"{each.name}: {RENEW}"
        for signature in (*each.usual, *each.others):
            assert len(numba_type(signature)) == kernel.py_func.__code__.co_argcount, f"{each.name}: {RENEW}"


@pytest.mark.slow
def test_the_lists_hold_what_a_usual_run_calls():
    script = (
        "import json; from goesr.tables.kernel_lists import usual_signatures\n"
        "print(json.dumps(list(usual_signatures().items())))"
    )
    called = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=REPOSITORY))
    usual = {
        (each.module, each.name): sorted(map(str, each.usual)) for each in listed_kernels() if each.usual
    }
    assert {tuple(key): sorted(map(str, found)) for key, found in called} == usual, RENEW


def test_a_new_kernel_can_call_one_from_the_cache(tmp_path):
    head = "from goesr.framework.simd.jit import kernel\n@kernel\n"
    (tmp_path / "inner.py").write_text(f"{head}def twice(x):\n    return 2 * x\n")
    (tmp_path / "outer.py").write_text(
        f"from inner import twice\n{head}def more(x):\n    return twice(x) + 1\n"
    )
    environment = os.environ | {"GOESR_CACHE_DIR": str(tmp_path / "cache")}
    for script in ("import inner; assert inner.twice(4) == 8", "import outer; assert outer.more(20) == 41"):
        subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path, check=True)
