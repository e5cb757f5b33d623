"""The settings that divide the input into gathers."""

from typing import Literal

from seisdemult.config.headers import HeaderName
from seisdemult.config.section import Section
from seisdemult.config.selection import Selection


class Gathers(Section):
    """How the input falls into gathers."""

    key: Literal["auto", "none"] | HeaderName = "auto"
    """The trace header that is constant within a gather. `none` is one trace at a time. If `auto`
    finds none, as in a stack, the file is one long gather."""
    select: Selection | None = None
    """For a trial run, the keys of the only gathers to separate and write. Without a key, these
    are trace numbers, counted from 1."""

    @property
    def headers(self) -> list[str]:
        """The headers that `key` names."""
        return [] if self.key in ("auto", "none") else [self.key]
