"""`predict srme`: chooses between a line and a flat earth, and says what it found."""

import logging
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.errors import DataError, OutputError
from seisdemult.job.predicting import headers
from seisdemult.job.predicting.files import TemplateFiles, TemplateRequest, template_files
from seisdemult.job.predicting.shots import ShotIndex, footprint
from seisdemult.memory import keep_freed_arrays
from seisdemult.prediction.conditioning import SurfaceGrid
from seisdemult.prediction.ensemble import Ensemble
from seisdemult.prediction.flat import flat_multiples, flat_physics
from seisdemult.prediction.geometry import Course, course_from_coordinates, course_from_spacing
from seisdemult.prediction.iteration import Passes
from seisdemult.prediction.line import LineSrme, ShotLine
from seisdemult.prediction.physics import Physics, SrmeSettings
from seisdemult.traces import Block

_log = logging.getLogger("seisdemult")

_LARGEST_KEPT = 2 << 20  # bytes: whole shots, passed between threads, would fragment the heap
_LEAST_REMOVED = 0.02  # dB
_WIDE_GAP = 10  # receiver spacings
_STRONG_FEATHERING = 8.0  # degrees


def predict_srme(
    request: TemplateRequest,
    settings: SrmeSettings,
    *,
    flat: bool,
    shot_spacing: float | None,
    scratch: Path | None,
) -> None:
    with template_files(request) as files:
        gathers = files.gathers()
        first = list(islice(gathers, 2))
        if flat:
            _log.info("Flat-earth SRME of %s, gather by gather", files.name)
            _flat_earth(files, chain(first, gathers), settings)
        elif len(first) < 2:
            _log.info("%s is a single gather, so it gets flat-earth SRME", files.name)
            for block in first:
                _check_single(files, block, by_coordinates=not shot_spacing)
            _flat_earth(files, iter(first), settings)
        else:
            scratch = scratch or files.folder
            index = ShotIndex(files, not shot_spacing, str(scratch) if scratch else None)
            with closing(index):
                index.survey(chain(first, gathers))
                _line(files, index, settings, shot_spacing, scratch)


def _check_single(files: TemplateFiles, block: Block, by_coordinates: bool) -> None:
    """A CMP will do as well as a shot, but not a shot whose geometry is 3D or contradictory."""
    gather = headers.ensemble(block)
    if not gather.is_usable:
        return
    origin = headers.raw_source(block)
    is_shot = not np.ptp(headers.map_coordinates(block, origin)[0][:, gather.sound], axis=1).any()
    placed = by_coordinates and is_shot and headers.has_coordinates(block)
    with files.about(block):
        footprint(block, gather, origin if placed else None)


def _flat_earth(files: TemplateFiles, gathers: Iterator[Block], settings: SrmeSettings) -> None:
    """The first gather with live traces settles the physics for all."""
    for block in gathers:
        if (first := headers.ensemble(block)).is_usable:
            break
        files.predict_each([block], lambda gather: gather.traces)  # checks it, and writes zeros
    else:
        return
    settings = _with_depths(settings, [headers.tow_depths(block)])
    with files.about(block):
        physics, grid = flat_physics(first, settings)
    _describe_physics(settings, physics, grid)
    outcomes: list[Passes] = []

    def predict(gather: Ensemble) -> Reals:
        multiples, passes = flat_multiples(gather, physics, settings)
        outcomes.append(replace(passes, wavelets=passes.wavelets[:, :0].copy()))  # only their count
        return multiples

    files.predict_each(chain([block], gathers), predict)
    subject = "The median gather's prediction" if len(outcomes) > 1 else "The prediction"
    outcomes.sort(key=lambda passes: passes.removed)
    _describe_passes(subject, outcomes[len(outcomes) // 2])


def _line(
    files: TemplateFiles,
    index: ShotIndex,
    settings: SrmeSettings,
    shot_spacing: float | None,
    scratch: Path | None,
) -> None:
    keep_freed_arrays(_LARGEST_KEPT)
    shots = index.shots
    if not shots:
        raise files.nothing_to_predict()
    if len(shots) == 1:
        _log.info("%s has a single live gather, so it gets flat-earth SRME", files.name)
        _flat_earth(files, map(index.block, range(len(index))), settings)
        return
    settings = _with_depths(settings, [shot.depths for shot in shots])
    try:
        course = _course(index, shot_spacing)
        counts, end = np.array([shot.traces for shot in shots]), max(shot.end for shot in shots)
        line = ShotLine(index.read, course.positions, counts, end)
        srme = LineSrme(line, settings, files.workers, scratch)
    except DataError as error:
        raise DataError(f"{files.name}: {error}") from None

    def progress(share: float) -> None:
        files.show(min(int(share * index.traces), index.traces - 1), index.traces)

    with srme:
        _describe_line(files.name, index, course)
        _check_scratch(srme, scratch or Path(tempfile.gettempdir()))
        physics, passes = srme.fit(progress)
        _describe_physics(settings, physics, srme.grid)
        _describe_passes("The prediction", passes)
        live = {shot.gather for shot in shots}
        multiples = srme.multiples(progress)
        for gather in range(len(index)):
            files.write(index.block(gather), next(multiples) if gather in live else None)


def _course(index: ShotIndex, shot_spacing: float | None) -> Course:
    footprints = [shot.footprint for shot in index.shots]
    if not shot_spacing:
        return course_from_coordinates(footprints)
    points, keys = np.array([shot.numbers for shot in index.shots]).T
    numbers = points if np.diff(points).all() else keys
    return course_from_spacing(footprints, numbers, shot_spacing, index.read)


def _with_depths(settings: SrmeSettings, depths: Iterable[tuple[float, float]]) -> SrmeSettings:
    """Take from the headers the depths that the user has not given."""
    source, receiver = (float(one) or None for one in np.median(list(depths), axis=0))
    return replace(
        settings,
        source_depth=source if settings.source_depth is None else settings.source_depth,
        receiver_depth=receiver if settings.receiver_depth is None else settings.receiver_depth,
    )


def _check_scratch(srme: LineSrme, folder: Path) -> None:
    size, usage = srme.scratch_size, shutil.disk_usage(folder)
    _log.info(
        "Grid: %s stations %g m apart, aperture %.0f m, %s MB of scratch files in %s",
        *(f"{srme.stations:,}", srme.grid.spacing, srme.aperture * srme.grid.spacing),
        *(f"{size / 1e6:,.0f}", folder),
    )
    if usage.total and size > usage.free:  # some network file systems report no size at all
        raise OutputError(
            f"no space for {size / 1e6:,.0f} MB of scratch files: {folder} has "
            f"{usage.free / 1e6:,.0f} MB free. Make room, or give --scratch"
        )


def _describe_line(name: str, index: ShotIndex, course: Course) -> None:
    steps = np.diff(np.sort(course.positions))
    usual = float(np.median(steps))
    missed = int(np.maximum(np.rint(steps / usual) - 1, 0).sum())
    spreads = [
        (s.footprint.nearest, s.footprint.farthest, s.footprint.spacing) for s in index.shots
    ]
    nearest, farthest, spacing = np.median(spreads, axis=0)
    _log.info(
        "2D SRME of %s: %s shots %.4g m apart (%d missed), receivers %.4g m apart, offsets from "
        "%.0f to %.0f m, %s traces dead or left out",
        *(name, f"{len(index.shots):,}", usual, missed, spacing, nearest, farthest),
        f"{index.traces - sum(shot.traces for shot in index.shots):,}",
    )
    towards = course.positions[-1] > course.positions[0]
    motion = f"the source moves {'towards' if towards else 'away from'} the receivers"
    if course.azimuth is None:
        _log.info("Geometry from the offsets and the shot spacing: by the data, %s", motion)
    else:
        _log.info(
            "Geometry from the coordinates: heading %.0f degrees, feathering %.1f degrees; %s",
            *((course.azimuth + 180 * (not towards)) % 360, course.feathering, motion),
        )
    if steps.max() > _WIDE_GAP * spacing:
        _log.warning(
            "shots are up to %.0f m apart, too far to interpolate well; the multiples that "
            "bounce there will be poorly predicted",
            steps.max(),
        )
    if course.feathering > _STRONG_FEATHERING:
        _log.warning("with such feathering, any dip across the line will mistime the far offsets")


def _describe_physics(settings: SrmeSettings, physics: Physics, grid: SurfaceGrid) -> None:
    depths: Sequence[float | None] = (settings.source_depth, settings.receiver_depth)
    source, receiver = ("unknown" if one is None else f"{one:g} m" for one in depths)
    _log.info(
        "Source depth %s, receiver depth %s, %s; spreading from a %s source; seabed from %.2f s; "
        "signal up to %.0f Hz",
        *(source, receiver, ("no ghosts", "one ghost", "two ghosts")[len(physics.ghosts)]),
        *("point" if physics.point_source else "line", grid.arrival, grid.band.frequencies[-1]),
    )


def _describe_passes(subject: str, passes: Passes) -> None:
    if passes.matched:
        count = len(passes.wavelets)
        _log.info(
            "%s %s after %d pass%s, and removes %.2f dB of the data as it is",
            *(subject, "settled" if passes.settled else "had not settled"),
            *(count, "es" * (count > 1), passes.removed),
        )
    else:
        _log.info(
            "%s fits too loosely under one wavelet to be iterated; the subtraction must adapt it",
            subject,
        )
    if passes.removed < _LEAST_REMOVED:
        _log.warning(
            "the prediction hardly matches the data. SRME needs records that reach the first "
            "multiple, with the right delay and without gain or NMO"
        )
