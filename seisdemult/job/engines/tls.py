"""The config's certificates, as Dask takes them."""

from pathlib import Path
from typing import Any

import distributed

from seisdemult.config.cluster import Tls


def security(tls: Tls | None) -> Any:
    if not tls:
        return None
    files = {
        f"tls_{role}_{part}": str(Path(path).absolute())
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", tls.cert), ("key", tls.key))
        if path
    }
    authority = str(Path(tls.ca_file).absolute())
    return distributed.Security(require_encryption=True, tls_ca_file=authority, **files)  # type: ignore[no-untyped-call]
