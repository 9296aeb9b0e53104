"""Tasks on threads come back in order, and stop when they are no longer wanted."""

import threading

import pytest

from almplan.runtime.once import cached_property
from almplan.runtime.threads import on_threads, run_threaded


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("ALMPLAN_THREADS", "2")


def test_answers_are_in_order_though_the_first_finishes_last():
    second_is_done = threading.Event()

    def work(task):
        assert task or second_is_done.wait(60)
        second_is_done.set()
        return task

    assert list(on_threads(work, range(20))) == list(range(20))


def test_after_an_error_a_running_task_stops_at_its_next_kernel():
    has_begun, begun = threading.Event(), []

    def work(task):
        begun.append(task)
        if task == 0:
            has_begun.wait(60)
            raise ZeroDivisionError
        while True:
            run_threaded(lambda first, step: has_begun.set(), 1)

    with pytest.raises(ZeroDivisionError):
        list(on_threads(work, range(100)))
    assert len(begun) <= 3


def test_two_objects_work_out_one_property_at_once():
    both = threading.Barrier(2)

    class Block:
        @cached_property
        def place(self):
            return both.wait(60)

    assert sorted(on_threads(lambda block: block.place, [Block(), Block()])) == [0, 1]
