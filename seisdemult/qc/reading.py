"""Reads back the settings from a QC page, of this version or an earlier one."""

import html
import re
from pathlib import Path
from typing import Any

import yaml

SETTINGS_TITLE = "Settings used"

_LARGEST_PAGE = 32 << 20  # bytes
_SETTINGS = re.compile(f"<h3>{SETTINGS_TITLE}</h3><pre>([^<]*)</pre>".encode())


def shown_settings(path: str) -> dict[str, Any] | None:
    """Those of the run that the page shows; None if the file is no such page."""
    try:
        with Path(path).open("rb") as file:
            found = _SETTINGS.search(file.read(_LARGEST_PAGE))
        settings = yaml.safe_load(html.unescape(found[1].decode())) if found else None
    except (OSError, ValueError, yaml.YAMLError):
        return None
    return settings if isinstance(settings, dict) else None
