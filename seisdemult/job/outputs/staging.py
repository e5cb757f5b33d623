"""A run's outputs, from taking their locks to giving them their names.

A kill at any moment leaves a state that the same command can take up: the files are synced before
the record that describes them, and the record outlives the last rename.
"""

import logging
import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from seisdemult.errors import DataError, OutputError
from seisdemult.job.outputs.record import Identity, Progress, Record, matching_record, write_record
from seisdemult.job.outputs.sinks import Sink, StagedFile, beside, writing
from seisdemult.job.outputs.targets import (
    NEXT_RECORD,
    PARTIAL,
    RECORD,
    ROWS,
    Target,
    can_resume,
    existing,
)

_log = logging.getLogger("seisdemult")

ROWS_KEY = "rows"
_COSTLY_WORK = 60.0  # seconds
_PAUSE_OVER_COST = 20  # keeps checkpoints to a twentieth of the time on a slow disk


class Staging:
    """As a context, it keeps what a run that ends early can resume from, and removes the rest."""

    def __init__(self, targets: Sequence[Target], overwrite: bool) -> None:
        self.targets, self.overwrite = targets, overwrite
        self.sinks: dict[str, Sink] = {}
        self.files: dict[str, StagedFile] = {}
        self.complete = False
        self._anchor = next((one.file for one in targets if one.file), None)
        self._new_folders: list[Path] = []
        self._identity: Identity | None = None
        self._is_ours = False  # until then, the files may hold an earlier run's work
        self._latest: tuple[Progress, dict[str, int]] | None = None
        self._saved: Progress | None = None
        self._due = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if self._is_ours and not self._worth_keeping(error):
            self._discard()
        elif self._is_ours and error and not self.complete:
            self._suspend()
        for file in self.files.values():
            if not file.size and not self.complete:
                file.remove()
        for sink in self.sinks.values():
            sink.close()
        for folder in self._new_folders:
            with suppress(OSError):  # it holds something
                folder.rmdir()

    def lock(self) -> None:
        for target in self.targets:
            if file := target.file:
                with writing(target.name), suppress(FileExistsError):
                    if not file.parent.exists():
                        file.parent.mkdir()
                        self._new_folders.append(file.parent)
                self._add(target.key, StagedFile(target.name, file, beside(file, PARTIAL)))
        if self._anchor and not all(one.holds_traces for one in self.targets):
            rows = beside(self._anchor, ROWS)
            self._add(ROWS_KEY, StagedFile(str(rows), rows, rows))
        if not self._anchor or not beside(self._anchor, RECORD).exists():
            self._refuse_existing()

    def recall(self, identity: Identity) -> Record | None:
        """The record to carry on from, or None if the run starts from the beginning."""
        self._identity = identity
        record = matching_record(self._anchor, identity, self.overwrite) if self._anchor else None
        usable = record and can_resume(self.targets) and self._take_up(record)
        self._refuse_existing()
        if usable:
            return record
        if record or any(file.size for file in self.files.values()):
            _log.warning("what an earlier run left cannot be resumed; starting from the beginning")
        return None

    def begin(self, record: Record | None) -> None:
        """Cut the files back to a record, or to nothing, and open the streams."""
        if not record:
            self._remove_record()
        for key, file in self.files.items():
            if record:
                file.cut(min(file.size, record.files[key].size))
            else:
                file.start_afresh()
        if record:
            self.advance(record.progress)
            self._saved, self.complete = record.progress, record.complete
        self._is_ours = True
        for target in (one for one in self.targets if not one.file):
            with writing(target.name):
                inherited = target.descriptor
                opened = os.dup(inherited) if inherited else os.open(target.path, os.O_WRONLY)
            self.sinks[target.key] = Sink(target.name, opened)
        if not self._anchor and not all(one.holds_traces for one in self.targets):
            with writing("a temporary file"), tempfile.TemporaryFile() as unnamed:
                self.sinks[ROWS_KEY] = Sink("a temporary file", os.dup(unnamed.fileno()))

    def advance(self, progress: Progress) -> None:
        """Note a state in which all the files agree. One assignment, so no signal can split it."""
        self._latest = progress, self._sizes()

    def rewind(self) -> None:
        """Cut the files back to the last state that was noted."""
        for key, file in self.files.items():
            file.cut(self._latest[1][key] if self._latest else 0)

    def checkpoint_if_due(self, pause: float) -> None:
        """Checkpoints are at least `pause` seconds apart."""
        if (started := time.monotonic()) >= self._due and self._checkpoint():
            now = time.monotonic()
            self._due = now + max(pause, _PAUSE_OVER_COST * (now - started))

    def publish(self, progress: Progress) -> None:
        """Give the finished files their names."""
        if not self.complete:
            self._refuse_existing()
            self._record(progress, self._sizes(), complete=True)
            self.complete = True
        waiting = [f for key, f in self.files.items() if key != ROWS_KEY and not f.published]
        for file in waiting[1:]:  # so that old and new results never stand side by side
            with writing(file.name):
                file.final.unlink(missing_ok=True)
        for file in waiting:
            file.publish()
        self._discard()

    def give_up(self) -> None:
        """Keep none of the work so far, be it this run's or what `recall` found."""
        self._is_ours, self._latest = True, None
        for file in self.files.values():
            file.published = False

    def _worth_keeping(self, error: BaseException | None) -> bool:
        if not self._latest or not self._identity or not can_resume(self.targets):
            return False
        if not isinstance(error, DataError):
            return True
        # A bad file has to be changed. A pipe that broke, or a disk that failed, may do better.
        passing = None in self._identity.stamps or isinstance(error.__context__, OSError)
        return passing and self._latest[0].seconds > _COSTLY_WORK

    def _discard(self) -> None:
        for file in self.files.values():
            file.remove()
        self._remove_record()

    def _add(self, key: str, file: StagedFile) -> None:
        self.sinks[key] = self.files[key] = file

    def _sizes(self) -> dict[str, int]:
        return {key: file.size for key, file in self.files.items()}

    def _refuse_existing(self) -> None:
        kept = [one.name for one in existing(self.targets) if not self.files[one.key].published]
        if kept and not self.overwrite:
            *others, last = kept
            found = (
                f"{', '.join(others)} and {last} already exist"
                if others
                else f"{last} already exists"
            )
            raise OutputError(
                f"{found}. Give --overwrite to replace what is there, or choose another name"
            )

    def _take_up(self, record: Record) -> bool:
        """Whether the files are as the record left them, under their working or final names."""
        published = []
        for key, file in self.files.items():
            if key == ROWS_KEY and record.complete:
                continue
            if (mark := record.files.get(key)) and file.holds(mark):
                continue
            if not (mark and record.complete and file.was_published(mark)):
                return False
            published.append(file)
        for file in published:
            file.published = True
        return True

    def _checkpoint(self) -> bool:
        if not self._latest or self._latest[0] is self._saved or not can_resume(self.targets):
            return False
        self._record(*self._latest, complete=False)
        self._saved = self._latest[0]
        return True

    def _record(self, progress: Progress, sizes: dict[str, int], complete: bool) -> None:
        marks = {key: file.mark(sizes[key]) for key, file in self.files.items()}
        if self._anchor and self._identity and can_resume(self.targets):
            record = Record(
                identity=self._identity, progress=progress, files=marks, complete=complete
            )
            write_record(self._anchor, record)

    def _suspend(self) -> None:
        with suppress(OutputError):  # then the last checkpoint stands
            self.rewind()  # on a full disk, this may make room for the record
            self._checkpoint()
        if self._saved:
            _log.warning("the work so far is kept; the same command carries on from here")
        else:
            self._discard()

    def _remove_record(self) -> None:
        stale_rows = () if ROWS_KEY in self.files else (ROWS,)  # of a run that had a report
        for suffix in (NEXT_RECORD, RECORD, *stale_rows):
            if self._anchor:
                with suppress(OSError):
                    beside(self._anchor, suffix).unlink()
