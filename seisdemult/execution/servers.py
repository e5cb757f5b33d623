"""Dask's scheduler and worker, without the plain HTTP server that each would always start.

No option of Dask turns that server off, and TLS does not cover it.
"""

from typing import Any

import distributed


class _WithoutHttp:
    def start_http_server(self, *_arguments: Any, **_options: Any) -> None:
        """Open no port."""


class Scheduler(_WithoutHttp, distributed.Scheduler):
    """For a cluster that a run starts through a queue."""


class Worker(_WithoutHttp, distributed.Worker):
    """Named by the job script of such a cluster."""
