"""`{stem}` in a config's paths, which stands for the input's name without its last suffix."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from seisdemult.config.job import Job

STEM = "<stem>"  # its form inside the program: YAML would take a leading brace for a mapping


def mark_stems(text: str) -> str:
    return text.replace("{stem}", STEM)


def for_file(pattern: Job, path: str) -> Job:
    """The job for one input file."""
    job: Job = _filled(pattern, Path(path).stem)
    return job.model_copy(update={"input": job.input.model_copy(update={"path": path})})


def _filled(value: Any, stem: str) -> Any:
    if isinstance(value, BaseModel):
        changed = {key: new for key, old in value if (new := _filled(old, stem)) != old}
        return value.model_copy(update=changed) if changed else value
    if isinstance(value, list):
        return [_filled(item, stem) for item in value]
    return value.replace(STEM, stem) if isinstance(value, str) and STEM in value else value
