import threading
from contextlib import closing

import pytest

from seisdemult.job.engines.engine import in_order
from seisdemult.job.engines.local import LocalEngine


class InThreads(LocalEngine):
    """These tasks share events, which cannot travel to a process."""

    def _run(self, task):
        return task()


def test_results_keep_their_order_and_few_items_are_in_flight():
    drawn, second_done = [], threading.Event()

    def items():
        for item in range(200):
            drawn.append(item)
            yield item

    def task_for(item):
        return {0: lambda: second_done.wait(60), 1: lambda: [second_done.set()]}.get(item, list)

    with closing(InThreads(2)) as engine:
        for place, (item, result) in enumerate(in_order(engine, items(), task_for, lambda: None)):
            assert (item, bool(result)) == (place, place < 2)
            assert len(drawn) <= place + 5
    assert place == 199


def test_a_fault_in_reading_comes_after_the_results_before_it():
    def items():
        yield 1
        raise KeyError

    with closing(LocalEngine(1)) as engine:
        results = in_order(engine, items(), lambda item: lambda: -item, lambda: None)
        assert next(results) == (1, -1)
        with pytest.raises(KeyError):
            next(results)
