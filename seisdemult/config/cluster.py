"""The settings for work on many machines."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import Time
from seisdemult.config.paths import FilePath
from seisdemult.config.section import Auto, Section


def _with_unit(size: str) -> str:
    if not re.fullmatch(r"\s*\d+(\.\d*)?\s*[MGT]i?B?\s*", size, re.IGNORECASE):
        raise ValueError("no unit")
    return size


def _one_line(text: str) -> str:
    """It goes into a job script, where a second line would be a command."""
    if not text.strip().isprintable():
        raise ValueError("several lines")
    return text.strip()


Line = Annotated[str, AfterValidator(_one_line), Accepts("one line of text")]
Memory = Annotated[str, AfterValidator(_with_unit), Accepts("a size with its unit, such as 16 GB")]


class Tls(Section):
    """Certificates for a `tls://` cluster. Left out, Dask's own configuration applies."""

    ca_file: FilePath
    """The certificate of the authority that signed the others."""
    cert: FilePath
    """This run's certificate."""
    key: FilePath | None = None
    """Its private key, unless `cert` holds that too."""


class Cluster(Section):
    """A Dask cluster: one that is running, or one to start through a batch queue."""

    scheduler: str | None = None
    """Address of a running scheduler, such as `tcp://head:8786`."""
    queue: Literal["slurm", "pbs", "sge", "lsf"] | None = None
    """The batch system through which dask-jobqueue starts the workers."""
    jobs: Annotated[int, Field(ge=1, le=100_000)] = 1
    """Jobs to submit."""
    cores: Annotated[int, Field(ge=1, le=4096)] = 8
    """Cores of each job, which starts a worker process for each."""
    memory: Auto | Memory = "auto"
    """Memory of each job, at least 0.5 GB for each core. `auto` is 1 GB for each core."""
    walltime: Line = "04:00:00"
    """Time limit of each job, as hours:minutes:seconds or in the batch system's own form."""
    partition: Line | None = None
    """The partition, or named queue, that the jobs are sent to."""
    parallel_environment: Line = "smp"
    """For SGE, the site's parallel environment that gives a job its slots on one machine.
    `qconf -spl` lists them."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Further arguments of dask-jobqueue's cluster, such as `account`, `interface` or
    `job_script_prologue`."""
    timeout: Time = "30 s"
    """How long to try to reach the scheduler."""
    tls: Tls | None = None

    @model_validator(mode="after")
    def _one_way_to_the_workers(self) -> Self:
        if self.scheduler and self.queue:
            raise ValueError(
                "cluster.scheduler names a running cluster, and cluster.queue starts a new one. "
                "Remove one of them"
            )
        if not self.scheduler and not self.queue:
            raise ValueError(
                "cluster has neither scheduler nor queue. Give cluster.scheduler for a running "
                "cluster, or cluster.queue to start one"
            )
        return self
