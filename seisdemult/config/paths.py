"""File names in the settings."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator

from seisdemult.config.kinds import Accepts
from seisdemult.config.validate import SettingError

STANDARD_STREAM = "-"

_VARIABLE = re.compile(r"\$(?:(\$)|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})", re.ASCII)


class Written(str):
    """Text that knows the folder it was written in, in case it turns out to be a path."""

    folder = Path()


def literal(path: str) -> str:
    """A name that a config will not expand, for one that the shell has expanded already."""
    escaped = path.replace("$", "$$")
    return f"./{escaped}" if path.startswith("~") else escaped


def _locate_folder(value: object) -> str:
    folder = getattr(value, "folder", Path())
    if isinstance(value, str) and value.strip():
        value = Written(f"{value}/.")
        value.folder = folder
    return _locate(value)


def _locate(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError("not a path")
    if value == STANDARD_STREAM:
        return STANDARD_STREAM
    if value.endswith("/"):
        raise SettingError("that is a folder; expected the name of a file")
    folder = getattr(value, "folder", Path())
    os.fsencode(value)  # raises ValueError for a name that no file can have
    try:
        expanded = _VARIABLE.sub(lambda match: match[1] or os.environ[match[2] or match[3]], value)
    except KeyError as unset:
        if not os.path.lexists(folder / value):
            raise SettingError(
                f"the variable {unset.args[0]} is not set. Export it, or write $$ for a dollar sign"
            ) from None
        expanded = value
    path = folder / os.path.expanduser(expanded)  # noqa: PTH111 - Path would expand ./~ as well
    short = Path(os.path.normpath(path))
    if os.path.realpath(short) == os.path.realpath(path):  # not so if ".." follows a link
        path = short
    return "./-" if str(path) == STANDARD_STREAM else str(path)


FilePath = Annotated[str, PlainValidator(_locate), Accepts("a path")]


FolderPath = Annotated[str, PlainValidator(_locate_folder), Accepts("a folder")]
