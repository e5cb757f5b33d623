"""Turns the cluster section into the arguments of dask-jobqueue.

dask-jobqueue pastes its arguments into a shell script as they are, and knows little of each batch
system. So paths are quoted here, values are checked, and what a system needs is added. An option
that the config leaves out is taken from the site's Dask configuration.
"""

import math
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes

from seisdemult.config.cluster import Cluster
from seisdemult.errors import ConfigError
from seisdemult.execution.tls import security

_LEAST_MEMORY = 500e6  # bytes for a worker, which takes 380 MB while it compiles the kernels
# Dask pauses a worker that nears its limit, until it has spilled its results. Ours hold next to
# none, so they would stay paused for ever. At the limit itself, the nanny still restarts them.
_NEVER_PAUSE = "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False"

_WORKER = "seisdemult.execution.servers.Worker"
_LISTS = ("job_script_prologue", "job_extra_directives", "job_directives_skip", "worker_extra_args")
_LOG_FILES = {"slurm": "seisdemult-%J.{}", "lsf": "seisdemult-%J.{}", "pbs": "", "sge": ""}


class JobOptions:
    """The options of one cluster section, with the site's behind them."""

    def __init__(self, settings: Cluster) -> None:
        self._settings = settings
        self._given = {key: _typed(value) for key, value in settings.options.items()}

    @property
    def log_directory(self) -> str | None:
        """The folder for the jobs' logs, which must exist before they start."""
        folder = self._get("log_directory")
        return None if folder is None else str(Path(os.path.expandvars(str(folder))).expanduser())

    def for_jobs(self) -> dict[str, Any]:
        """The arguments of a job."""
        settings = self._settings
        options = {
            "name": "seisdemult",
            "job_name": "seisdemult",
            "cores": settings.cores,
            "processes": settings.cores,  # threads would wait on each other for the GIL
            "memory": f"{settings.cores} GB" if settings.memory == "auto" else settings.memory,
            "walltime": settings.walltime,
            "queue": settings.partition,
            "security": security(settings.tls, for_job_script=True),
            **self._given,
            **{key: self._lines(key) for key in _LISTS},
        }
        options.pop("scheduler_options", None)
        _check_memory(options)
        options["job_script_prologue"].insert(0, _NEVER_PAUSE)
        self._close_worker_ports(options)
        self._quote_paths(options)
        self._add_directives(options)
        if settings.queue == "lsf":
            options["walltime"] = _hours_and_minutes(str(options["walltime"]))
        _check_single_lines(options)
        return options

    def for_scheduler(self) -> dict[str, Any]:
        """The site's options of the scheduler, and then the config's. No dashboard unless asked."""
        site, given = (
            {key.replace("-", "_"): value for key, value in _mapping(options).items()}
            for options in (self._site("scheduler_options"), self._given.get("scheduler_options"))
        )
        if given.keys() & {"host", "interface"}:  # Dask refuses both at once
            site = {key: value for key, value in site.items() if key not in ("host", "interface")}
        return {"dashboard_address": None} | site | given

    def _get(self, key: str) -> Any:
        return self._site(key) if self._given.get(key) is None else self._given[key]

    def _site(self, key: str) -> Any:
        section = self._given.get("config_name") or self._settings.queue
        return dask.config.get(f"jobqueue.{section}.{key.replace('_', '-')}", None)

    def _lines(self, key: str) -> list[str]:
        """An option that is a list of lines, though it may have been given as text."""
        value = self._get(key) or []
        items = value if isinstance(value, list | tuple) else [value]
        return [line for item in items for line in str(item).splitlines()]

    def _close_worker_ports(self, options: dict[str, Any]) -> None:
        """Serve no HTTP, unless the options ask for a dashboard or for another kind of worker."""
        words = " ".join(options["worker_extra_args"]).split()
        is_asked_for = any(word.startswith(("--dashboard", "--worker-class")) for word in words)
        if not is_asked_for and self._get("worker_command") in (
            None,
            "distributed.cli.dask_worker",
        ):
            options["worker_extra_args"] += ["--no-dashboard", "--worker-class", _WORKER]

    def _quote_paths(self, options: dict[str, Any]) -> None:
        python = str(self._get("python") or sys.executable)
        # Anything but a program is a command, such as one that enters a container.
        options["python"] = shlex.quote(python) if shutil.which(python) else python
        if (scratch := self._get("local_directory")) is not None:
            options["local_directory"] = _quoted_with_variables(str(scratch))
        options["worker_extra_args"] = [
            shlex.quote(word) if " " in word and word.startswith(("/", "./")) else word
            for word in options["worker_extra_args"]
        ]

    def _add_directives(self, options: dict[str, Any]) -> None:
        skipped, directives = options["job_directives_skip"], options["job_extra_directives"]
        added = self._sge_directives(options) if self._settings.queue == "sge" else []
        if self.log_directory is not None:
            added += self._log_directives(self.log_directory)
        directives[:0] = [line for line in added if not any(word in line for word in skipped)]
        if self.log_directory is not None:
            # dask-jobqueue would make the folder, even for `check`, and would not quote it.
            options["log_directory"] = os.curdir
            skipped += [f" -e {os.curdir}/", f" -o {os.curdir}/"]

    def _log_directives(self, folder: str) -> list[str]:
        if '"' in folder:
            raise ConfigError(
                f"cluster.options.log_directory is {folder}; expected a name without double "
                "quotes, which a job's directives cannot hold"
            )
        name = _LOG_FILES[self._settings.queue or ""]
        paths = {"-e": f"{folder}/{name.format('err')}", "-o": f"{folder}/{name.format('out')}"}
        return [
            f"{flag} {path}" if shlex.quote(path) == path else f'{flag} "{path}"'
            for flag, path in paths.items()
        ]

    def _sge_directives(self, options: dict[str, Any]) -> list[str]:
        """The slots and the memory, which dask-jobqueue leaves out, and a shell for the script."""
        words = " ".join(options["job_extra_directives"]).split()
        requests = f"{self._get('resource_spec')} {' '.join(words)}"
        cores, directives = int(options["cores"]), []
        if cores > 1 and "-pe" not in words:
            directives.append(f"-pe {self._settings.parallel_environment} {cores}")
        if not re.search(r"(mem|rss|h_data|virtual_free)\w*=", requests):
            per_slot = parse_bytes(options["memory"]) / cores
            directives.append(f"-l mem_free={math.ceil(per_slot / 2**20)}M")
        if "-S" not in words and "bash" in str(self._get("shebang")):
            directives.append("-S /bin/bash")  # a queue may ignore the first line, and use csh
        return directives


def _typed(value: Any) -> Any:
    """A config's scalars are all text, and dask-jobqueue wants its counts and flags as such."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [str(item) for item in value]
    if not isinstance(value, str):
        return value
    if value.isdecimal() and value == str(int(value)):
        return int(value)
    return {"true": True, "false": False}.get(value.lower(), value.strip())


def _mapping(options: Any) -> dict[str, Any]:
    if not isinstance(options, dict | None):
        raise ConfigError(
            f"cluster.options.scheduler_options is {options}; expected keys and values, such as "
            "{interface: ib0}"
        )
    return options or {}


def _check_memory(options: dict[str, Any]) -> None:
    workers = int(options["processes"])
    if parse_bytes(options["memory"]) < workers * _LEAST_MEMORY:
        raise ConfigError(
            f"cluster.memory is {options['memory']} for {workers} workers; expected at least "
            f"{workers * _LEAST_MEMORY / 1e9:g} GB. Raise it, or leave it out for 1 GB a core"
        )


def _check_single_lines(options: dict[str, Any]) -> None:
    """What followed a line break would be run as a command."""
    for key, value in options.items():
        if isinstance(value, str) and not value.isprintable():
            raise ConfigError(f"cluster.options.{key} is {value}; expected one line of text")
    for line in options["job_extra_directives"]:
        if not line.replace("\t", " ").isprintable():
            raise ConfigError(f"cluster.options gives the directive {line}; expected one line")


def _quoted_with_variables(path: str) -> str:
    """A path for the shell, in which $NAME, ${NAME} and ~ still stand for the node's own."""
    parts = re.split(r"(\$\w+|\$\{\w+(?::-[\w/.]*)?\})", re.sub(r"^~(?=/|$)", "${HOME}", path))
    parts[0::2] = [shlex.quote(text) if text else "" for text in parts[0::2]]
    parts[1::2] = [f'"{variable}"' for variable in parts[1::2]]
    return "".join(parts)


def _hours_and_minutes(walltime: str) -> str:
    """LSF takes [hour:]minute, so a time with seconds is rounded up to the minute."""
    if not (match := re.fullmatch(r"(\d+):(\d+):(\d+)", walltime)):
        return walltime
    hours, minutes, seconds = map(int, match.groups())
    hours, minutes = divmod(60 * hours + minutes + math.ceil(seconds / 60), 60)
    return f"{hours:02}:{minutes:02}"
