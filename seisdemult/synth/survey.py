"""Writes modelled shots as SEG-Y, with their truth and a config."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.arrays import Doubles, Floats
from seisdemult.errors import ConfigError, OutputError
from seisdemult.separation.api import true_bounds
from seisdemult.synth import papers
from seisdemult.synth.earth import WATER_VELOCITY
from seisdemult.synth.gather import model_gather
from seisdemult.synth.geology import SHALLOWEST
from seisdemult.synth.limits import check_limits
from seisdemult.synth.line import ModelledLine, model_line
from seisdemult.synth.srme import plain_srme
from seisdemult.synth.waves import INTERVAL
from seisdemult.traces import new_file
from seisdemult.wording import rounded_up

_CONTENTS = {
    "data.sgy": "PRIMARIES, SURFACE MULTIPLES AND NOISE",
    "srme.sgy": "SRME-LIKE PREDICTION OF THE MULTIPLES",
    "water_layer.sgy": "PREDICTION OF THE WATER-LAYER MULTIPLES",
    "template_1.sgy": "FIRST TEMPLATE",
    "template_2.sgy": "SECOND TEMPLATE",
    "true_primaries.sgy": "TRUE PRIMARIES",
    "true_multiples.sgy": "TRUE MULTIPLES",
}
_CONFIG = """\
input: data.sgy
templates: [{templates}]
output:
  primaries: primaries.sgy
  multiples: multiples.sgy
"""
_PAPERS_CONFIG = """\
# The papers' experiment: one trace, with other noise in each copy of it.
input: data.sgy
templates:
  - {{path: template_1.sgy, taps: {taps[0]}, first_lag: {lags[0][0]}}}
  - {{path: template_2.sgy, taps: {taps[1]}, first_lag: {lags[1][0]}}}
output:
  primaries: primaries.sgy
  multiples: multiples.sgy
  qc: qc.html

# The bounds that the true filters and primaries just meet.
bounds:
  epsilon: [{epsilon}]
  lambda: {lambda_}
  beta: [{beta}]
  filter_norm: l12
frame: {{type: undecimated, wavelet: sym4, levels: 4}}

# M+LFBF starts from zero, and does all of the work.
first_pass: {{method: none}}
"""
_FIRST_SHOT = 101
_FIRST_SOURCE_X = 100_000.0
_RECEIVERS_PER_SHOT = 8  # how far a shot of `model_gather` moves on
_NEAR_GAP = 4  # channels that a written line lacks, between the source and the streamer
_SRME_PASSES = 3
_SHRINK = 40  # from the scale of an air gun to that of a boomer


@dataclass(frozen=True)
class _Shot:
    """One shot's traces for each file (data, templates, primaries, multiples), and its headers."""

    arrays: Sequence[Floats]
    interval: float
    fields: dict[str, ArrayLike]


def write_survey(
    folder: str | Path,
    *,
    seed: int = 0,
    gathers: int = 6,
    traces: int = 48,
    samples: int = 600,
    interval: float = 0.004,
    noise: float = 0.05,
    water_depth: float | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the data, two templates, the truth and config.yaml, and return their paths.

    The other arguments are those of `model_gather`. One gather is in memory at a time.
    """
    if gathers < 1:
        raise ConfigError(f"gathers is {gathers}; expected at least 1")

    def shots() -> Iterator[_Shot]:
        for index in range(gathers):
            shot = model_gather(
                seed,
                traces=traces,
                samples=samples,
                interval=interval,
                noise=noise,
                water_depth=water_depth,
                shot=index,
            )
            fields = _header_fields(index, shot.source, shot.offsets, _RECEIVERS_PER_SHOT)
            arrays = shot.data, *shot.templates, shot.primaries, shot.multiples
            yield _Shot(arrays, interval, fields)

    return _write(Path(folder), ["srme.sgy", "water_layer.sgy"], shots(), seed, overwrite)


def write_line(
    folder: str | Path,
    *,
    seed: int = 0,
    gathers: int = 128,
    traces: int = 92,
    samples: int = 600,
    noise: float = 0.01,
    water_depth: float = 300.0,
    overwrite: bool = False,
) -> list[Path]:
    """Write a line of `model_line`, its plain SRME, the truth and config.yaml; return their paths.

    As at sea, the streamer starts some way behind the source. The template was made before the
    nearest offsets were taken away. The whole line is held in memory.
    """
    check_limits(gathers=(gathers, 1, 5000), traces=(traces, 1, 1000 - _NEAR_GAP))

    def shots() -> Iterator[_Shot]:
        line = model_line(
            seed,
            shots=gathers,
            channels=traces + _NEAR_GAP,
            samples=samples,
            water_depth=water_depth,
            noise=noise,
        )
        arrays = line.data, plain_srme(line, _SRME_PASSES), line.primaries, line.multiples
        for index in range(gathers):
            towed = [array[index, _NEAR_GAP:] for array in arrays]
            yield _Shot(towed, line.interval, _line_fields(line, index))

    return _write(Path(folder), ["srme.sgy"], shots(), seed, overwrite)


def write_profile(
    folder: str | Path,
    *,
    seed: int = 0,
    traces: int = 300,
    samples: int = 400,
    noise: float = 0.01,
    water_depth: float = 8.0,
    overwrite: bool = False,
) -> list[Path]:
    """Write a single-channel boomer profile, the truth and config.yaml; return their paths.

    It is one channel of `model_line`, with all its times and lengths divided by 40. So the samples
    are 0.1 ms apart, the traces 0.25 m, and the signal lies between 200 and 2,000 Hz.
    """
    deepest = WATER_VELOCITY * samples * INTERVAL / 2 / _SHRINK
    check_limits(
        traces=(traces, 1, 5000),
        samples=(samples, 64, 3000),
        water_depth=(water_depth, SHALLOWEST / _SHRINK, deepest),
    )

    def shots() -> Iterator[_Shot]:
        line = model_line(
            seed,
            shots=traces,
            channels=_NEAR_GAP + 1,
            samples=samples,
            water_depth=_SHRINK * water_depth,
            noise=noise,
        )
        places = 100 * (_FIRST_SOURCE_X + line.sources / _SHRINK)
        offset, sequence = line.offsets[-1] / _SHRINK, 1 + np.arange(traces)
        fields: dict[str, ArrayLike] = {
            "tracl": sequence,
            "tracr": sequence,
            "fldr": sequence,
            "tracf": 1,
            "offset": round(offset),
            "scalco": -100,
            "sx": np.rint(places),
            "gx": np.rint(places - 100 * offset),
            "counit": 1,
        }
        arrays = [array[:, -1] for array in (line.data, line.primaries, line.multiples)]
        yield _Shot(arrays, line.interval / _SHRINK, fields)

    return _write(Path(folder), [], shots(), seed, overwrite)


def write_papers(
    folder: str | Path,
    *,
    seed: int = 0,
    traces: int = 48,
    samples: int = 1024,
    noise: float = 0.02,
    overwrite: bool = False,
) -> list[Path]:
    """Write the papers' experiment, its truth and a config of its true bounds; return their paths.

    Each trace is the same, but for white noise with a standard deviation of `noise`.
    """
    check_limits(
        seed=(seed, 0, math.inf),
        traces=(traces, 1, 5000),
        samples=(samples, 128, 8192),
        noise=(noise, 0, 10),
    )
    truth = papers.single_trace(samples, seed)
    bounds = cast(dict[str, Any], true_bounds(truth.primaries[0], truth.filters()))
    config = _PAPERS_CONFIG.format(
        taps=truth.taps,
        lags=truth.lags,
        epsilon=", ".join(rounded_up(max(taps)) for taps in bounds["epsilon"]),
        lambda_=rounded_up(bounds["lambda"]),
        beta=", ".join(map(rounded_up, bounds["beta"])),
    )
    parts = (
        np.tile(array, (traces, 1))
        for array in (*truth.templates, truth.primaries, truth.multiples)
    )
    arrays = [array.astype(np.float32) for array in (truth.data(noise, traces, seed + 1), *parts)]
    sequence = 1 + np.arange(traces)
    fields: dict[str, ArrayLike] = {"fldr": 1} | dict.fromkeys(
        ("tracl", "tracr", "tracf"), sequence
    )
    shots, names = (
        iter([_Shot(arrays, papers.INTERVAL, fields)]),
        ["template_1.sgy", "template_2.sgy"],
    )
    return _write(Path(folder), names, shots, seed, overwrite, config, "THE PAPERS' EXPERIMENT")


def _write(
    folder: Path,
    templates: list[str],
    shots: Iterator[_Shot],
    seed: int,
    overwrite: bool,
    config: str | None = None,
    subject: str = "MARINE SHOTS",
) -> list[Path]:
    """No file gets its name until all are whole. By default the config only names the files."""
    config = config or _CONFIG.format(templates=", ".join(templates) or "{predict: srme}")
    names = ["data.sgy", *templates, "true_primaries.sgy", "true_multiples.sgy"]
    paths = [folder / name for name in (*names, "config.yaml")]
    partials = [path.with_name(f"{path.name}.partial") for path in paths]
    try:
        if not overwrite and (taken := [path for path in paths if path.exists()]):
            raise OutputError(f"{taken[0]} exists; give --overwrite, or choose another folder")
        first = next(shots)  # a bad argument is refused before the folder is made
        folder.mkdir(parents=True, exist_ok=True)
        title = f"{subject} MODELLED BY SEISDEMULT SYNTH, SEED {seed}"
        texts = [[title, _CONTENTS[name]] for name in names]
        _write_shots(partials[:-1], texts, chain([first], shots))
        partials[-1].write_text(config, encoding="utf-8")
        for partial, path in zip(partials, paths, strict=True):
            partial.replace(path)
    except OSError as error:
        raise OutputError(f"cannot write in {folder}: {error.strerror}") from None
    finally:
        for partial in partials:
            with suppress(OSError):
                partial.unlink()
    return paths


def _write_shots(paths: list[Path], texts: list[list[str]], shots: Iterable[_Shot]) -> None:
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in paths]
        for index, shot in enumerate(shots):
            for file, text, values in zip(files, texts, shot.arrays, strict=True):
                head, records = new_file(values, shot.interval, shot.fields, text=text)
                file.write(records if index else head + records)


def _header_fields(
    index: int, source: float, offsets: Doubles, receivers_per_shot: int
) -> dict[str, ArrayLike]:
    channels = np.arange(len(offsets))
    sequence = index * len(channels) + channels + 1
    source += _FIRST_SOURCE_X
    return {
        "tracl": sequence,
        "tracr": sequence,
        "fldr": _FIRST_SHOT + index,
        "tracf": channels + 1,
        "cdp": 2 * receivers_per_shot * index + len(channels) - channels,
        "offset": np.rint(offsets),
        "scalco": -10,
        "sx": np.rint(10 * source),
        "gx": np.rint(10 * (source - offsets)),
    }


def _line_fields(line: ModelledLine, index: int) -> dict[str, ArrayLike]:
    """The depths are in decimetres. An elevation under the sea surface is negative."""
    return _header_fields(index, line.sources[index], line.offsets[_NEAR_GAP:], 1) | {
        "scalel": -10,
        "sdepth": round(10 * line.tow_depth),
        "gelev": -round(10 * line.tow_depth),
        "swdep": np.rint(10 * line.seabed[index, 0]),
        "gwdep": np.rint(10 * line.seabed[index, _NEAR_GAP:]),
        "counit": 1,
    }
