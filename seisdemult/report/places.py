"""Where in the input a kind of trouble lies, in memory that does not grow with the survey."""

from typing import NamedTuple

from seisdemult.inputs.spans import Bookmark
from seisdemult.wording import listed

_MOST_RUNS = 8


class Run(NamedTuple):
    """Pieces that follow one another. Traces are counted from 1, and keys are None without one."""

    first_trace: int
    last_trace: int
    first_key: int | None
    last_key: int | None


class Places(NamedTuple):
    """The first few runs, and whether there are more."""

    runs: tuple[Run, ...]
    more: bool = False

    @classmethod
    def of(cls, at: Bookmark, traces: int) -> "Places":
        return cls((Run(at.trace + 1, at.trace + traces, at.key, at.key),))

    def then(self, later: "Places") -> "Places":
        if self.more:
            return self
        (*before, last), (first, *after) = self.runs, later.runs
        joined = last._replace(last_trace=first.last_trace, last_key=first.last_key)
        runs = (
            *before,
            *([joined] if first.first_trace == last.last_trace + 1 else [last, first]),
            *after,
        )
        return Places(runs[:_MOST_RUNS], later.more or len(runs) > _MOST_RUNS)

    def in_words(self, by_key: bool) -> str:
        """Such as "gathers 101 to 117 and 240"."""
        by_key = by_key and self.runs[0].first_key is not None
        ends = [run[2:] if by_key else run[:2] for run in self.runs]
        words = [str(first) if first == last else f"{first} to {last}" for first, last in ends]
        plural = "s" if len({end for pair in ends for end in pair}) > 1 else ""
        if self.more:
            words.append("others")
        return f"{'gather' if by_key else 'trace'}{plural} {listed(words)}"
