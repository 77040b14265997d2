from typing import NamedTuple

import numba
import numpy as np
from numba.core.datamodel import ArgPacker, default_manager

from goesr.framework.numerics.interpolation import Axis, even_axis, locate


class Theirs(NamedTuple):
    values: np.ndarray
    scale: float


def argument_count(value):
    return len(ArgPacker(default_manager, [numba.typeof(value)]).argument_types)


def test_other_programs_tuples_are_passed_as_numba_passes_them():
    """Their cached functions were compiled so, perhaps before goesr was imported."""
    theirs = Theirs(np.zeros(3), 2.0)
    assert argument_count(theirs) == argument_count(tuple(theirs)) > 1
    assert argument_count(Axis(0.0, 1.0, 4.0, 5)) == 1


def test_a_step_that_calls_others_also_serves_an_ordinary_numba_function():
    @numba.njit
    def place(axis, value):
        return locate(axis, value)

    node, fraction = place(even_axis(0.0, 1.0, 5), 0.625)
    assert (node, fraction) == (2, 0.5)
