"""The config's certificates, as Dask takes them."""

import shlex
from pathlib import Path
from typing import Any

import distributed

from seisdemult.config.cluster import Tls
from seisdemult.errors import ConfigError


class _QuotedForWorkers(distributed.Security):
    """dask-jobqueue pastes the workers' paths into a job script, and uses them for nothing else."""

    def get_tls_config_for_role(self, role: str) -> dict[str, Any]:
        files: dict[str, Any] = super().get_tls_config_for_role(role)  # type: ignore[no-untyped-call]
        if role != "worker":
            return files
        return files | {part: shlex.quote(files[part]) for part in ("ca_file", "cert", "key")}


def security(tls: Tls | None, *, for_job_script: bool = False) -> Any:
    """The same files serve the client, the scheduler and the workers."""
    if not tls:
        return None
    # A job script would name a missing key as "None", so the certificate stands in for it.
    files = {
        f"tls_{role}_{part}": _absolute(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", tls.cert), ("key", tls.key or tls.cert))
    }
    kind = _QuotedForWorkers if for_job_script else distributed.Security
    return kind(require_encryption=True, tls_ca_file=_absolute(tls.ca_file), **files)  # type: ignore[no-untyped-call]


def _absolute(path: str) -> str:
    absolute = str(Path(path).absolute())
    if "\n" in absolute:
        raise ConfigError(
            f"cluster.tls names {absolute}; expected a path without a line break, since Dask "
            "would take it for the certificate itself"
        )
    return absolute
