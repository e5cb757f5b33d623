"""The trace headers that settings name."""

from seisdemult.errors import ConfigError
from seisdemult.traces import Field, find_field


def header_field(name: str, setting: str) -> Field:
    """The trace header that a setting names."""
    try:
        return find_field(name)
    except ConfigError as error:
        raise ConfigError(f"{setting}: {error}") from None
