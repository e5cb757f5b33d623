"""Writes a line of modelled shots, its truth and a config."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from seisdemult.errors import ConfigError, OutputError
from seisdemult.synth.gather import ModelledGather, model_gather
from seisdemult.traces import new_file

_CONTENTS = {
    "data.sgy": "PRIMARIES, SURFACE MULTIPLES AND NOISE",
    "srme.sgy": "SRME-LIKE PREDICTION OF THE MULTIPLES",
    "water_layer.sgy": "PREDICTION OF THE WATER-LAYER MULTIPLES",
    "true_primaries.sgy": "TRUE PRIMARIES",
    "true_multiples.sgy": "TRUE MULTIPLES",
}
_CONFIG = """\
input: data.sgy
templates: [srme.sgy, water_layer.sgy]
output:
  primaries: primaries.sgy
  multiples: multiples.sgy
"""
_FIRST_SHOT = 101
_FIRST_SOURCE_X = 100_000.0


def write_survey(
    folder: str | Path,
    *,
    seed: int = 0,
    gathers: int = 6,
    traces: int = 48,
    samples: int = 600,
    interval: float = 0.004,
    noise: float = 0.05,
    overwrite: bool = False,
) -> list[Path]:
    """Write the data, two templates, the truth and config.yaml, and return their paths.

    The other arguments are those of `model_gather`. One gather is in memory at a time.
    """
    if gathers < 1:
        raise ConfigError(f"gathers is {gathers}; expected at least 1")
    paths = [Path(folder, name) for name in (*_CONTENTS, "config.yaml")]
    partials = [path.with_name(f"{path.name}.partial") for path in paths]
    shots = (
        model_gather(seed, traces=traces, samples=samples, interval=interval, noise=noise, shot=k)
        for k in range(gathers)
    )
    try:
        if not overwrite and (taken := [path for path in paths if path.exists()]):
            raise OutputError(f"{taken[0]} exists; give --overwrite, or choose another folder")
        first = next(shots)  # a bad argument is refused before the folder is made
        Path(folder).mkdir(parents=True, exist_ok=True)
        _write_shots(partials[:-1], chain([first], shots), seed)
        partials[-1].write_text(_CONFIG, encoding="utf-8")
        for partial, path in zip(partials, paths, strict=True):
            partial.replace(path)
    except OSError as error:
        raise OutputError(f"cannot write in {folder}: {error.strerror}") from None
    finally:
        for partial in partials:
            with suppress(OSError):
                partial.unlink()
    return paths


def _write_shots(paths: list[Path], shots: Iterator[ModelledGather], seed: int) -> None:
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in paths]
        for index, shot in enumerate(shots):
            arrays = (shot.data, *shot.templates, shot.primaries, shot.multiples)
            fields = _header_fields(index, shot)
            for file, content, values in zip(files, _CONTENTS.values(), arrays, strict=True):
                text = [f"MARINE SHOTS MODELLED BY SEISDEMULT SYNTH, SEED {seed}", content]
                head, records = new_file(values, shot.interval, fields, text=text)
                file.write(records if index else head + records)


def _header_fields(index: int, shot: ModelledGather) -> dict[str, ArrayLike]:
    channels = np.arange(len(shot.offsets))
    sequence = index * len(channels) + channels + 1
    source = _FIRST_SOURCE_X + shot.source
    return {
        "tracl": sequence,
        "tracr": sequence,
        "fldr": _FIRST_SHOT + index,
        "tracf": channels + 1,
        "cdp": 16 * index + len(channels) - channels,  # a shot moves on by 8 receivers
        "offset": np.rint(shot.offsets),
        "scalco": -10,
        "sx": np.rint(10 * source),
        "gx": np.rint(10 * (source - shot.offsets)),
    }
