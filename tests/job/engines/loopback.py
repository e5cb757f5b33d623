"""A Dask cluster on this machine, for tests."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import psutil

from tests.job.survey import wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# The scheduler may ask a killed worker for a result, and would keep trying for 30 s.
IMPATIENT = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}
ONE_TASK_AT_A_TIME = ["--nthreads", "1", "--no-nanny"]


class Dask:
    """A real scheduler and real workers, each a process, on loopback."""

    def __init__(self, folder, *options):
        self._folder, self._options, self.processes = folder, options, []
        card = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, *options):
        log = self._start("worker", self.address, *ONE_TASK_AT_A_TIME, *options)
        wait_until(lambda: "Registered to" in log.read_text())
        return self.processes[-1]

    def _start(self, role, *options):
        log = self._folder / f"{len(self.processes)}.log"
        with log.open("w") as file:
            arguments = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
            arguments += [*LOOPBACK, *self._options]
            self.processes.append(
                subprocess.Popen(
                    arguments, cwd=self._folder, env=os.environ | IMPATIENT, stderr=file
                )
            )
        return log


@contextmanager
def running(folder, *options):
    dask = Dask(folder, *options)
    try:
        yield dask
    finally:
        for process in dask.processes:
            process.kill()
            process.wait()


def listening(process):
    """The addresses on which a process accepts connections."""
    return {one.laddr for one in process.net_connections() if one.status == psutil.CONN_LISTEN}
