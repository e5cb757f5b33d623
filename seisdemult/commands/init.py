"""A commented config for a user's own files."""

import logging
from collections.abc import Sequence
from pathlib import Path

import yaml

from seisdemult.config.job import Job
from seisdemult.config.load import job_of
from seisdemult.config.paths import STANDARD_STREAM, literal
from seisdemult.execution.predicting import Predicting, check_predictions
from seisdemult.inputs.files import Inputs
from seisdemult.report.summary import gathers_in_words

_log = logging.getLogger("seisdemult")

_CONFIG = """\
# Run this with `seisdemult run CONFIG`; `seisdemult check CONFIG` says what that would do.
# Relative paths start from this file's folder. The manual's settings.md lists every setting.

# {found}
input: {data}

# Predictions of the multiples: files that match the input trace for trace, or `predict`.
templates:
{templates}

output:
  # The data less the multiples and the random noise.
  primaries: {primaries}
  # The adapted multiples.
  multiples: {multiples}
  # The data less the multiples, all else untouched.
  # subtracted: {subtracted}
  # What was chosen and removed, for each gather.
  report: {report}
  # Figures to judge the result by.
  # qc: {qc}

# The traces are taken {grouping}.
# gather:
#   key: {key}
#   select: [{first_key}]    # a trial run on these alone

# Protect the shallow section: the data pass through until this time.
# window:
#   start: 500 ms

# Below 0 is gentler on the primaries, and above 0 harder on the multiples.
# strength: 0

# To set the bounds by hand, start from `seisdemult estimate CONFIG --relative`; see bounds.md.
# bounds:
#   # Fractions, which keep the first pass. With `files`, numbers are in the files' own units.
#   units: relative
#   # How fast the correction to a trace's filter may change in one period, such as 0.001.
#   epsilon: auto
#   # How large that correction may be, such as 0.01. More room also takes more of the primaries.
#   lambda: auto
#   # How much of each subband the primaries keep, such as 0.8. Less removes more as noise.
#   beta: auto

# frame:
#   # Wavelets along each trace; `directional` works across the traces, and suits strong noise.
#   type: undecimated
#   # Any orthogonal PyWavelets name.
#   wavelet: sym4
#   # The count of octaves; there is one more subband.
#   levels: auto
"""

_PREDICTED = {
    "srme": """\
  # From the shots of a marine line, or from a profile. For CMP gathers after NMO, write radon.
  - predict: srme
    # In metres. Give the depths if the headers do not; prediction.md has the other keys.
    # source_depth: auto
    # receiver_depth: auto""",
    "srme and water": """\
  # The water is too shallow for the nearest offset, so SRME needs a modelled seabed beside it.
  - predict: srme
  - predict: water
    # By default its depth is the headers', or the data's. prediction.md has the other keys.
    # seabed: {horizon: seabed.txt, key: fldr}""",
    "radon": """\
  # From CMP gathers, which must have had NMO. For the shots of a 2D marine line, write srme.
  - predict: radon
    # Events with more moveout than this at the far offset are multiples.
    # cut: auto""",
}
_TEMPLATE = """\
  - path: {path}
    # The length of its filter: a count of samples, or a time such as 40 ms.
    # taps: auto
    # The lag of the first tap: 0 is causal, and auto centres the filter.
    # first_lag: auto"""


def starter_config(data: str, templates: Sequence[str], folder: Path | None) -> str:
    """The config's text. Unless its `folder` is known, the inputs get absolute paths."""
    listed = [literal(path) for path in templates] or {"predict": "srme"}
    job = job_of(
        {"input": literal(data), "templates": listed, "output": {"report": STANDARD_STREAM}}
    )
    with Inputs(job) as inputs:
        inputs.refuse_envelopes()
        check_predictions(job, inputs)
        chunk, *_ = inputs.with_templates(next(inputs.chunks(0)))
    for warning in inputs.warnings:
        _log.warning(warning)

    predictors = "" if templates else _predictors(job, inputs)

    def located(path: str) -> str:
        if path == STANDARD_STREAM:
            return _scalar(path)
        whole = Path(path).absolute()
        inside = folder and whole.is_relative_to(folder.absolute())
        return _scalar(str(whole.relative_to(folder.absolute()) if folder and inside else whole))

    stem = "" if data == STANDARD_STREAM else f"{Path(data).stem}_"
    layout = chunk.layout
    ending = "su" if layout.format == "su" else "sgy"
    names = {part: f"{stem}{part}.{ending}" for part in ("primaries", "multiples", "subtracted")}
    names |= {"report": f"{stem}report.json", "qc": f"{stem}qc.html"}
    return _CONFIG.format(
        found=f"Found to be {layout}, {layout.interval * 1e3:g} ms apart.",
        data=located(data),
        templates="\n".join(_TEMPLATE.format(path=located(path)) for path in templates)
        or _PREDICTED[predictors],
        grouping=gathers_in_words(job, inputs),
        key=inputs.key.name if inputs.key else "auto",
        first_key=chunk.field(inputs.key)[0] if inputs.key else "1-100",
        **{key: _scalar(name) for key, name in names.items()},
    )


def _predictors(job: Job, inputs: Inputs) -> str:
    """Those that suit the data."""
    if inputs.is_profile:
        return "srme"
    if inputs.key and inputs.key.name == "CDP":
        return "radon"
    srme = Predicting.of(job, job.templates[0].prediction, None, "templates.0")
    return "srme and water" if srme.lacks_near_offsets() else "srme"


def _scalar(path: str) -> str:
    """A name as one line of YAML."""
    style = None if path.isprintable() else '"'
    text = yaml.safe_dump(literal(path), default_style=style, allow_unicode=True, width=1 << 20)
    return text.partition("\n")[0]
