"""Chunks and tallies of an image that is wider than a chunk, and ends within one."""

import zlib

import numpy as np
import pytest

from goesr import api
from goesr.framework.engine.passes import Cut
from goesr.framework.output.packing import deflated_chunks, to_codes

SHAPE, CHUNK = (190, 500), (200, 300)


def round_trip(codes, dtype):
    chunks = deflated_chunks(codes, CHUNK, 1)
    size = np.dtype(dtype).itemsize
    planes = (np.frombuffer(zlib.decompress(chunk), np.uint8).reshape(size, -1) for chunk in chunks)
    return np.hstack([each.T.copy().view(dtype).reshape(CHUNK) for each in planes])[: SHAPE[0], : SHAPE[1]]


def test_a_quantity_comes_back_with_its_statistics():
    codes = np.random.default_rng(0).integers(-30_000, 30_000, SHAPE)
    known = codes % 7 > 0
    values = np.where(known, 100 + codes / 2, np.nan).astype(np.float32)
    stored, tally = to_codes(api.Field("example", "example", step=0.5, offset=100), values)
    np.testing.assert_array_equal(round_trip(stored, "<i2"), np.where(known, codes, -32768))
    codes = codes[known]
    expected = (len(codes), codes.sum(), (codes**2).sum(), codes.min(), codes.max())
    assert (tally.count, tally.total, tally.squares, tally.least, tally.most) == expected


@pytest.mark.parametrize(("value", "code"), [(1e9, 32767), (-np.inf, -32767), (-32513.0, -32513)])
def test_the_largest_codes_overflow_no_sum(value, code):
    stored, tally = to_codes(api.Field("example", "example", step=1.0), np.full(SHAPE, value, np.float32))
    assert (stored == code).all()
    assert (tally.total, tally.squares) == (stored.size * code, stored.size * code**2)
    assert tally.least == tally.most == code


@pytest.mark.parametrize(("kind", "dtype", "most"), [("category", "i1", 14), ("bits", "<i2", 2**15 - 1)])
def test_flags_come_back_with_their_counts(kind, dtype, most):
    values = np.random.default_rng(0).integers(-(kind == "category"), most + 1, SHAPE).astype(dtype)
    values[:150] = 1  # more than 16 bits can count
    field = api.Field("example", "example", kind, meanings=tuple("abcdefghijklmno"))
    stored, tally = to_codes(field, values)
    np.testing.assert_array_equal(round_trip(stored, dtype), values)
    found = [values >> each & 1 if kind == "bits" else values == each for each in range(15)]
    assert (tally.count, tally.by_meaning) == (values.size, tuple(each.sum() for each in found))


def test_a_quantity_is_cut_from_its_halo_and_widened_into_space():
    values = np.float32([[9, 1, 2, 3, 9], [9, np.nan, 5, np.nan, 9]])
    stored, tally = to_codes(api.Field("example", "example", step=1.0), values, Cut(1, 3, 2, 6))
    assert stored.tolist() == [[1, 1, 1, 2, 3, 3], [-32768] * 3 + [5] + [-32768] * 2]
    assert (tally.count, tally.total, tally.squares, tally.least, tally.most) == (7, 16, 50, 1, 5)
