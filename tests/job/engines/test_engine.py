import threading
from contextlib import closing
from functools import partial

import pytest

from seisdemult.execution.control import task_listener
from seisdemult.execution.engine import in_order
from seisdemult.execution.local import LocalEngine


class InThreads(LocalEngine):
    """These tasks share events, which cannot travel to a process."""

    def _run(self, task, ticket):
        return task()


def test_results_keep_their_order_and_few_items_are_in_flight():
    drawn, second_done = [], threading.Event()

    def task(item):
        if item == 0:
            assert second_done.wait(60)
        second_done.set()
        return item

    def tasks():
        for item in range(200):
            drawn.append(item)
            yield partial(task, item)

    with closing(InThreads(2)) as engine:
        for place, result in enumerate(in_order(engine, tasks(), 1, lambda _: None)):
            assert result == place
            assert len(drawn) <= place + 5
    assert place == 199


def test_a_fault_in_reading_comes_after_the_results_before_it():
    def tasks():
        yield lambda: -1
        raise KeyError

    with closing(LocalEngine(1)) as engine:
        results = in_order(engine, tasks(), 1, lambda _: None)
        assert next(results) == -1
        with pytest.raises(KeyError):
            next(results)


def test_a_running_task_shows_its_progress_and_ends_when_it_is_given_up():
    ended = threading.Event()

    def endless():
        try:
            task_listener.get()(7)
            while True:
                task_listener.get()(0)
                ended.wait(0.01)
        finally:
            ended.set()

    def while_waiting(traces):
        if traces == 7:
            raise KeyError

    with closing(LocalEngine(1)) as engine, pytest.raises(KeyError):
        next(in_order(engine, [endless], 1, while_waiting))
    assert ended.wait(60)
