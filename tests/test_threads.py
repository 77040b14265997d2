"""How segments are dealt to the workers."""

import threading

import pytest

from goesr.framework.processor import in_order


def test_one_worker_is_the_calling_thread():
    assert set(in_order(1, lambda _: threading.current_thread(), range(3))) == {threading.current_thread()}


def test_a_slow_item_holds_up_neither_the_next_ones_nor_the_order():
    fourth_is_done = threading.Event()

    def work(item):
        if item == 3:
            fourth_is_done.set()
        return item if item or fourth_is_done.wait(60) else None

    assert list(in_order(2, work, range(9))) == list(range(9))


@pytest.mark.parametrize("workers", [1, 2])
def test_no_error_passes_for_the_end_of_the_items(workers):
    with pytest.raises(RuntimeError):
        list(in_order(workers, next, [iter("a"), iter(""), iter("c")]))


def test_workers_stay_a_few_items_ahead():
    items = iter(range(100))
    results = in_order(2, str, items)
    assert next(results) == "0" and next(items) < 10
