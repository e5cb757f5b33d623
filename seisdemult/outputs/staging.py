"""A run's outputs, from taking their locks to giving them their names.

A kill at any moment leaves a state that the same command can take up: the files are synced before
the record that describes them, and the record outlives the last rename.
"""

import logging
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from seisdemult.errors import DataError, OutputError, writing
from seisdemult.outputs.locks import locked
from seisdemult.outputs.origins import write_origin
from seisdemult.outputs.provenance import Provenance
from seisdemult.outputs.record import Progress, Record, matching_record, write_record
from seisdemult.outputs.sinks import Sink, StagedFile, TemporarySink, beside, mark_of
from seisdemult.outputs.targets import (
    NEXT_RECORD,
    PARTIAL,
    RECORD,
    ROWS,
    Target,
    can_resume,
    existing,
    predicted_files,
)

_log = logging.getLogger("seisdemult")

ROWS_KEY = "rows"
_COSTLY_WORK = 60.0  # seconds
_PAUSE_OVER_COST = 20  # keeps checkpoints to a twentieth of the time on a slow disk


class Staging:
    """As a context, it keeps what a run that ends early can resume from, and removes the rest.

    Beside the first output it keeps the scratch files, which never get names of their own: the
    report's rows, and the templates with the keys `predicted`.

    Attributes:
        anchor: the first output that is a file.
    """

    def __init__(
        self, targets: Sequence[Target], overwrite: bool, predicted: Iterable[str] = ()
    ) -> None:
        has_rows = not all(target.holds_traces for target in targets)
        self._scratch = [ROWS_KEY, *predicted] if has_rows else list(predicted)
        self._locks = ExitStack()
        self.targets, self.overwrite = targets, overwrite
        self.sinks: dict[str, Sink] = {}
        self.files: dict[str, StagedFile] = {}
        self.complete = False
        self.anchor = next((target.file for target in targets if target.file), None)
        self._new_folders: list[Path] = []
        self._provenance: Provenance | None = None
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
        self._locks.close()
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
                self._locks.enter_context(locked(file, target.name))
                self._add(target.key, StagedFile(target.name, file, beside(file, PARTIAL)))
        for key, path in self._scratch_files().items():
            if key in self._scratch:
                self._add(key, StagedFile(str(path), path, path))
        if not self.anchor or not beside(self.anchor, RECORD).exists():
            self._refuse_existing()

    def recall(self, provenance: Provenance) -> Record | None:
        """The record to carry on from, or None if the run starts from the beginning."""
        self._provenance = provenance
        record = matching_record(self.anchor, provenance, self.overwrite) if self.anchor else None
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
        for target in (target for target in self.targets if not target.file):
            with writing(target.name):
                inherited = target.descriptor
                opened = os.dup(inherited) if inherited else os.open(target.path, os.O_WRONLY)
            self.sinks[target.key] = Sink(target.name, opened)
        for key in () if self.anchor else self._scratch:
            self.sinks[key] = TemporarySink()

    def advance(self, progress: Progress) -> None:
        """Note a state in which all the files agree. One assignment, so no signal can split it."""
        self._latest = progress, self._sizes()

    def rewind(self) -> None:
        """Cut the files back to the last state that was noted."""
        for key, file in self.files.items():
            file.cut(self._latest[1][key] if self._latest else 0)

    def checkpoint(self) -> bool:
        """Record the last state that was noted, if it is new and the run can be resumed."""
        if not self._latest or self._latest[0] is self._saved or not can_resume(self.targets):
            return False
        self._record(*self._latest, complete=False)
        self._saved = self._latest[0]
        return True

    def checkpoint_if_due(self, pause: float) -> None:
        """Checkpoints are at least `pause` seconds apart."""
        if (started := time.monotonic()) >= self._due and self.checkpoint():
            now = time.monotonic()
            self._due = now + max(pause, _PAUSE_OVER_COST * (now - started))

    def publish(self, progress: Progress, provenance: Provenance | None = None) -> None:
        """Give the finished files their names, and record what they were made from."""
        if not self.complete:
            self._refuse_existing()
            self._record(progress, self._sizes(), complete=True)
            self.complete = True
        waiting = {
            key: file
            for key, file in self.files.items()
            if key not in self._scratch and not file.published
        }
        for file in [*waiting.values()][1:]:  # so that old and new results never stand side by side
            with writing(file.name):
                file.final.unlink(missing_ok=True)
        for key, file in waiting.items():
            write_origin(file.final, key, provenance, file.mark(file.size))
            file.publish()
        for file in self.files.values():
            file.remove()
        self._locks.close()  # first, so that no kill leaves a lock's file and no record
        self._remove_record()
        self._is_ours = False

    def give_up(self) -> None:
        """Keep none of the work so far, be it this run's or what `recall` found."""
        self._is_ours, self._latest = True, None
        for file in self.files.values():
            file.published = False

    def _worth_keeping(self, error: BaseException | None) -> bool:
        if not self._latest or not self._provenance or not can_resume(self.targets):
            return False
        if not isinstance(error, DataError):
            return True
        # A bad file has to be changed. A pipe that broke, or a disk that failed, may do better.
        passing = None in self._provenance.stamps or isinstance(error.__context__, OSError)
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
        kept = [
            target.name for target in existing(self.targets) if not self.files[target.key].published
        ]
        if kept and not self.overwrite:
            *others, last = kept
            problem = (
                f"{', '.join(others)} and {last} already exist"
                if others
                else f"{last} already exists"
            )
            raise OutputError(
                f"{problem}. Give --overwrite to replace what is there, or choose another name"
            )

    def _take_up(self, record: Record) -> bool:
        """Whether the files are as the record left them, under their working or final names."""
        published = []
        for key, file in self.files.items():
            if key in self._scratch and record.complete:
                continue
            if (mark := record.files.get(key)) and file.holds(mark):
                continue
            if not (mark and record.complete and mark_of(file.final) == mark):
                return False
            published.append(file)
        for file in published:
            file.published = True
        return True

    def _record(self, progress: Progress, sizes: dict[str, int], complete: bool) -> None:
        marks = {key: file.mark(sizes[key]) for key, file in self.files.items()}
        if self.anchor and self._provenance and can_resume(self.targets):
            record = Record(
                identity=self._provenance, progress=progress, files=marks, complete=complete
            )
            write_record(self.anchor, record)

    def _suspend(self) -> None:
        with suppress(OutputError):  # then the last checkpoint stands
            self.rewind()  # on a full disk, this may make room for the record
            self.checkpoint()
        if self._saved:
            _log.warning("the work so far is kept; the same command carries on from here")
        else:
            self._discard()

    def _remove_record(self) -> None:
        """Also remove the scratch files of an earlier job, which this one has no use for."""
        stale = [path for key, path in self._scratch_files().items() if key not in self.files]
        records = [beside(self.anchor, end) for end in (NEXT_RECORD, RECORD)] if self.anchor else []
        for path in stale + records:
            with suppress(OSError):
                path.unlink()

    def _scratch_files(self) -> dict[str, Path]:
        if not self.anchor:
            return {}
        return {ROWS_KEY: beside(self.anchor, ROWS)} | predicted_files(self.anchor)
