"""The traces of a piece that is shown in full, and the joining of such pieces into a gather."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from seisdemult.arrays import Reals
from seisdemult.qc.measures import tidy
from seisdemult.qc.packed import Packed
from seisdemult.qc.records import CloseUp, Key, TraceSection
from seisdemult.screening import FEWEST_TRACES
from seisdemult.separation.gate import Band
from seisdemult.separation.gather import Recording
from seisdemult.separation.pieces import OVERLAP
from seisdemult.separation.result import Separation
from seisdemult.traces import Block

_ACROSS = {"offset": "Offset", "cdp": "CDP", "tracf": "Channel", "fldr": "Field record"}
_NOT_KEPT = "higher_orders", "bounds", "solved", "design"  # of a `Recording`
_SAME_MULTIPLES = 0.01  # the relative difference that the rounding of an output file may cause
_OTHER_MULTIPLES = "The filters are left out: this config does not give the multiples shown."
_WITHOUT_NEIGHBOURS = (
    "A pipe cannot be read again, so these filters were found without the neighbouring gathers."
)


class Snapshot(BaseModel, frozen=True):
    """A whole piece as it was separated, and the result for its finished traces."""

    given: dict[str, Packed]  # the fields of its `Recording`
    after: Packed
    multiples: Packed
    numbers: Packed  # of the traces in the input, from 1
    headers: dict[str, Packed]

    @classmethod
    def of(cls, recording: Recording, data: Block, result: Separation) -> Self:
        headers = {name: data.field(name) for name in _ACROSS}
        return cls(
            given={
                key: value
                for key, value in vars(recording).items()
                if key not in _NOT_KEPT and value is not None
            },
            after=result.primaries,
            multiples=result.multiples,
            numbers=data.first + 1 + np.arange(len(data)),
            headers=headers | {"offset": np.rint(data.offsets).astype(np.int64)},
        )

    def recording(self) -> Recording:
        fields: dict[str, Any] = {
            key: array if array.ndim else array.item() for key, array in self.given.items()
        }
        fields["templates"] = tuple(fields["templates"])
        if "band" in fields:
            fields["band"] = Band(*fields["band"])
        return Recording(**fields)


class ShownGather:
    """Consecutive pieces as one gather.

    Attributes:
        span: the numbers of its first and last traces in the input, from 1.
    """

    def __init__(self, pieces: Sequence[Snapshot], length_unit: str) -> None:
        self._pieces, self._length_unit = pieces, length_unit
        self.span = int(pieces[0].numbers[0]), int(pieces[-1].numbers[-1])
        self.section = TraceSection(
            self._joined(lambda piece: piece.given["data"]),
            self._joined(lambda piece: piece.after),
            self._across(),
            self._joined(lambda piece: piece.given["delays"]),
            pieces[0].given["interval"].item(),
        )
        self.multiples = self._joined(lambda piece: piece.multiples)

    def title(self, key: str | None, value: int | None) -> str:
        return f"{key} {value}" if key else f"Traces {self.span[0]:,} to {self.span[1]:,}"

    def column_of(self, trace: int) -> int:
        """The place in this gather of a trace, given by its number from 1 in the input."""
        return int(np.searchsorted(self._joined(lambda piece: piece.numbers), trace))

    def cmp_distances(self) -> Reals | None:
        """The sizes of the offsets, in the file's unit, if the traces are those of one CMP."""
        cdps, offsets = (
            np.concatenate([piece.headers[name] for piece in self._pieces])
            for name in ("cdp", "offset")
        )
        is_cmp = (
            cdps.all() and not np.ptp(cdps) and len(np.unique(np.abs(offsets))) >= FEWEST_TRACES
        )
        return np.abs(offsets.astype(float)) if is_cmp else None

    def templates(self) -> list[Reals]:
        side_by_side = self._joined(lambda piece: piece.given["templates"].swapaxes(0, 1))
        return list(side_by_side.swapaxes(0, 1))

    def gate(self) -> Reals | None:
        """The share of the subtraction that the window and the zones let through, unless all."""
        gate = self._joined(lambda piece: piece.recording().gate())
        return None if (gate == 1).all() else gate

    def close_up(self, remark: str) -> CloseUp:
        """A trace with typical multiples, and why its filters are not shown."""
        number, trace = self._typical()
        return CloseUp(self._place(number, trace or 0), remark=remark)

    def close_up_with_filters(
        self, separate: Callable[[int, Sequence[int]], Separation], *, exact: bool = True
    ) -> CloseUp:
        """`separate` gives a piece's result again, with the filters and history of some traces.

        It takes the piece's place in this gather, and those traces. It is not `exact` if it lacks
        the neighbouring gathers that the run had.
        """
        number, trace = self._typical()
        if trace is None:
            return self.close_up("Nothing was subtracted here, so there are no filters.")
        active = np.flatnonzero(self._pieces[number].multiples.any(axis=1))
        traces = sorted({int(active[0]), trace, int(active[-1])})
        again, remark = separate(number, traces), ""
        shown, repeated = tidy(self._pieces[number].multiples[trace], again.multiples[trace])
        if np.linalg.norm(shown - repeated) > _SAME_MULTIPLES * np.linalg.norm(shown):
            if exact:
                return self.close_up(_OTHER_MULTIPLES)
            remark = _WITHOUT_NEIGHBOURS
        filters = [of_template[trace] for of_template in again.filters]
        histories = (
            {}
            if again.history is None
            else {self._place(number, trace): again.history[trace] for trace in traces}
        )
        return CloseUp(
            self._place(number, trace), filters, again.choices[0].lags, remark, histories
        )

    def _typical(self) -> tuple[int, int | None]:
        """The piece with the most multiples, and a typical trace of it."""
        number = int(
            np.argmax([np.abs(piece.multiples).sum(dtype=float) for piece in self._pieces])
        )
        return number, _typical_trace(self._pieces[number].multiples)

    def _place(self, number: int, trace: int) -> int:
        return sum(len(piece.after) for piece in self._pieces[:number]) + trace

    def _joined(self, part: Callable[[Snapshot], Packed]) -> Packed:
        """One array of each piece, end to end, without the traces that the next piece repeats."""
        return np.concatenate([part(piece)[: len(piece.after)] for piece in self._pieces])

    def _across(self) -> Key:
        """The first header that tells the traces apart."""
        for name, label in _ACROSS.items():
            values = np.concatenate([piece.headers[name] for piece in self._pieces])
            if np.count_nonzero(np.diff(values)) >= max(len(values) // 2, 1):
                return Key(f"{label} ({self._length_unit})" if name == "offset" else label, values)
        return Key("Trace", self._joined(lambda piece: piece.numbers))


def _typical_trace(multiples: Reals) -> int | None:
    """The median by energy of the traces that have multiples."""
    energies = np.square(tidy(multiples)[0]).sum(axis=1)
    if len(energies) > 2 * OVERLAP:
        energies[:OVERLAP] = 0  # these may be a blend of two pieces
    active = np.flatnonzero(energies)
    if not len(active):
        return None
    return int(active[np.argsort(energies[active], kind="stable")[len(active) // 2]])
