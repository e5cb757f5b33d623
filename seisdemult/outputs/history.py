"""Words what a job does, for the textual headers of its outputs."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from seisdemult.config.job import Job
from seisdemult.outputs.provenance import result_settings


def history_of(job: Job) -> list[str]:
    """The method, the settings that differ from their defaults, and the files that were read.

    It has no date and no folders, so that a job gives the same bytes whenever and wherever it runs.
    """
    settings = {"method": job.method} | result_settings(job)
    del settings["output"]
    files = [
        f"{key}={PurePath(path).name}"
        for key, path in job.files_read().items()
        if not key.startswith("cluster")
    ]
    return [*_entries("", settings), *files]


def _entries(key: str, value: Any) -> Iterator[str]:
    is_list_of_sections = isinstance(value, list) and all(isinstance(item, dict) for item in value)
    if isinstance(value, dict) or is_list_of_sections:
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _entries(f"{key}.{name}".lstrip("."), item)
    else:
        yield f"{key}={_text(value)}"


def _text(value: Any) -> str:
    """Lists get round brackets, since the code pages of EBCDIC disagree on square ones."""
    if isinstance(value, list):
        return f"({','.join(map(_text, value))})"
    return str(value).lower() if isinstance(value, bool) else str(value).replace(" ", "")
