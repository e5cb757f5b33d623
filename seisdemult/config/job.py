"""The settings of a job: the method's, and those of the files and the machines."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from seisdemult.config.cluster import Cluster
from seisdemult.config.gathers import Gathers
from seisdemult.config.kinds import Accepts
from seisdemult.config.lengths import MOST_SAMPLES, Time, seconds
from seisdemult.config.method import Method, Taps
from seisdemult.config.paths import STANDARD_STREAM, FilePath
from seisdemult.config.prediction import HIGHER_ORDERS, OPTIONS, Prediction
from seisdemult.config.section import Auto, Section, canonical
from seisdemult.config.support import MOST_TEMPLATES
from seisdemult.config.validate import SettingError
from seisdemult.config.window import HeaderTime, Limit, Limits, Window

Item = TypeVar("Item")
OneOrMore = Annotated[
    list[Item], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]

SampleFormat = Literal[
    "auto", "ibm", "ieee", "float64", "int8", "int16", "int24", "int32", "int64",
    "uint8", "uint16", "uint24", "uint32", "uint64",
]  # fmt: skip

OutputEndian = Literal["input", "big", "little"]

_MOST_ZONES = 32

PARTS = ("primaries", "multiples", "subtracted", "noise")


class Source(Section):
    """A file of traces. The keys after `path` are for files that do not say what they are."""

    path: FilePath
    """A file or a named pipe; `-` is standard input."""
    format: Literal["auto", "segy", "su"] = "auto"
    """`auto` tells them apart by the content."""
    endian: Literal["auto", "big", "little"] = "auto"
    """Byte order."""
    sample_format: SampleFormat = "auto"
    """Replaces the binary header's format code."""
    samples: Auto | Annotated[int, Field(ge=1, le=MOST_SAMPLES)] = "auto"
    """Replaces the headers' count of samples in a trace."""
    interval: Auto | Time = "auto"
    """Replaces the headers' time between samples."""
    delay: Auto | Time = "auto"
    """Replaces the headers' time of the first sample. A template that is given one is moved to
    the data's times."""
    units: Literal["auto", "metres", "feet"] = "auto"
    """Of the offsets, coordinates and depths, which a prediction needs. `auto` is the binary
    header's, and metres in an SU file."""

    @field_validator("interval")
    @classmethod
    def _moves_forward(cls, interval: str) -> str:
        if interval != "auto" and seconds(interval) < 1e-12:
            raise SettingError("expected a time above 0, such as 4 ms")
        return interval


class Companion(Source):
    """A file that goes with the input, trace for trace."""

    check_keys: bool = True
    """Refuse the file if its trace headers show another order than the input's."""


class Zone(Limits, Companion):
    """A part of the data that passes through untouched, and takes no part in the fit."""

    path: FilePath = ""
    """In place of `start` and `end`, a file shaped as the data: 1 protects a sample, 0 does not,
    and a value between protects it in part."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.path) == bool(self.limits()):
            problem = "both a path and times" if self.path else "neither times nor a path"
            raise ValueError(
                f"a zone of protect has {problem}; expected times, as in {{start: 1.6 s, end: "
                "1.9 s}, or a file of weights, as in {path: zone.sgy}"
            )
        if not self.path and (foreign := sorted(self.model_fields_set - {"start", "end"})):
            raise ValueError(
                f"a zone of protect with times does not use {' or '.join(foreign)}. Remove that"
            )
        return self

    @model_serializer(mode="wrap")
    def _without_foreign_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        kept = (Companion if self.path else Limits).model_fields
        return {key: value for key, value in dump(self).items() if key in kept}


class Design(Section):
    """Other data, on which the filters are fitted. They are then applied to the job's templates."""

    input: Companion
    """Such as the base survey of a 4D pair, or a gained, filtered or muted copy of the input."""
    templates: Annotated[
        OneOrMore[Companion], Field(min_length=1), Accepts("a list of paths or sections")
    ]
    """Its own templates, as files: one for each of the job's, in the same order."""

    @field_validator("templates", mode="before")
    @classmethod
    def _are_files(cls, given: Any) -> Any:
        for template in given if isinstance(given, list) else [given]:
            if isinstance(template, dict) and "predict" in map(canonical, template):
                raise SettingError(
                    "expected files. Write each first with `seisdemult predict`, and name that"
                )
        return given


class Template(Prediction, Taps, Companion):
    """A prediction of the multiples, trace for trace: a file, or one that the job makes."""

    path: FilePath = ""
    """A file or a named pipe; `-` is standard input."""

    @property
    def prediction(self) -> Prediction:
        """The settings that decide what is predicted."""
        return Prediction.model_construct(
            **{key: getattr(self, key) for key in Prediction.model_fields}
        )

    def _own_keys(self) -> list[str]:
        if self.predict:
            return ["predict", *OPTIONS[self.predict], *Taps.model_fields]
        return [*Source.model_fields, *Taps.model_fields, "check_keys"]

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.path) == bool(self.predict):
            problem = "both path and predict" if self.path else "neither path nor predict"
            raise ValueError(
                f"a template has {problem}; expected a file, as in {{path: srme.sgy}}, or a "
                "method, "
                "as in {predict: srme}"
            )
        if foreign := sorted(self.model_fields_set - set(self._own_keys())):
            kind = f"predict: {self.predict}" if self.predict else "a path"
            raise ValueError(
                f"a template with {kind} does not use {' or '.join(foreign)}. Remove that; its "
                f"keys are {', '.join(self._own_keys())}"
            )
        if self.flat and self.shot_spacing != "auto":
            raise ValueError("flat and shot_spacing contradict each other; give one")
        return self

    @model_serializer(mode="wrap")
    def _without_foreign_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        kept = self._own_keys()
        return {key: value for key, value in dump(self).items() if key in kept}


class Output(Section):
    """What to write. `-` is standard output; a trace file is SU if its name ends in `.su`."""

    primaries: FilePath | None = None
    """The data with the multiples and the random noise removed."""
    multiples: FilePath | None = None
    """The adapted multiples."""
    subtracted: FilePath | None = None
    """The data with the multiples removed, and all else untouched."""
    noise: FilePath | None = None
    """The data less the primaries and the multiples."""
    shares: OneOrMore[FilePath] = Field(default_factory=list)
    """Each template's own part of the multiples: one file for each template."""
    filters: FilePath | None = None
    """The adapted filters: for each input trace, one trace for each template and tap, which
    shows that tap against time under the input trace's header."""
    report: FilePath | None = None
    """A JSON account of the run."""
    qc: FilePath | None = None
    """An HTML page of figures."""
    endian: OutputEndian = "input"
    """The byte order of the trace files. Most readers expect SEG-Y to be big-endian, and a native
    build of Seismic Unix on a PC expects SU to be little-endian."""
    history: bool = False
    """Write the program, its version and the settings that differ from their defaults into free
    lines of each SEG-Y output's textual header."""

    def paths(self) -> Iterator[tuple[str, str]]:
        """The key and the path of each output that is asked for, the trace files first."""
        paths = {key: getattr(self, key) for key in PARTS}
        paths |= {f"shares.{number}": path for number, path in enumerate(self.shares)}
        paths |= {"filters": self.filters, "qc": self.qc, "report": self.report}
        return ((key, path) for key, path in paths.items() if path)


class Files(Section):
    """The keys that every job has."""

    input: Source
    """The data."""
    templates: Annotated[
        OneOrMore[Template],
        Field(min_length=1, max_length=MOST_TEMPLATES),
        Accepts(f"a list of 1 to {MOST_TEMPLATES} templates, each a path or a section"),
    ]
    """The predictions of the multiples: files, or `{predict: srme}`. A lone one needs no list."""
    output: Output
    """At least one output."""
    gather: Gathers = Gathers()
    window: Window = Window()
    protect: Annotated[
        OneOrMore[Zone],
        Field(default_factory=list, max_length=_MOST_ZONES),
        Accepts(f"a list of up to {_MOST_ZONES} zones, each a section or a path"),
    ]
    """Zones that pass through untouched, denoising included, and take no part in the fit."""
    design: Design | None = None


class Job(Method, Files):
    """A whole config."""

    workers: Auto | Annotated[int, Field(ge=1, le=4096)] = "auto"
    """Gathers separated at once on this machine. `auto` is one for each core that affinity,
    quotas and a batch queue allow."""
    cluster: Cluster | None = None

    def method_settings(self) -> Method:
        """Those of the separation alone."""
        return Method.model_construct(**{name: getattr(self, name) for name in Method.model_fields})

    def keyed_templates(self) -> dict[str, Template]:
        return {f"templates.{number}": template for number, template in enumerate(self.templates)}

    def sources(self) -> dict[str, Source]:
        """The files of traces that it reads, by their keys, the input first."""
        templates = {key: file for key, file in self.keyed_templates().items() if file.path}
        return {"input": self.input, **templates, **self.companions()}

    def companions(self) -> dict[str, Companion]:
        """The files that are read after the templates, by their keys: weights, then the design."""
        files: dict[str, Companion] = {
            f"protect.{number}": zone for number, zone in enumerate(self.protect) if zone.path
        }
        if design := self.design:
            files["design.input"] = design.input
            files |= {f"design.templates.{j}": file for j, file in enumerate(design.templates)}
        return files

    def timed_zones(self) -> dict[str, Zone]:
        """The zones of `protect` that are given by their times, by their keys."""
        return {f"protect.{n}": zone for n, zone in enumerate(self.protect) if not zone.path}

    def limits(self) -> dict[str, Limit]:
        """The times that are set, by their keys: of the window, of the zones, and of a seabed."""
        stretches: dict[str, Limits] = {"window": self.window, **self.timed_zones()}
        return {
            f"{key}.{name}": limit
            for key, stretch in stretches.items()
            for name, limit in stretch.limits().items()
        } | {
            f"{key}.seabed": template.seabed
            for key, template in self.keyed_templates().items()
            if template.seabed
        }

    def without_controls(self) -> Self:
        """Without what limits or designs the subtraction, for a step that only reads the data."""
        return self.model_copy(update={"window": Window(), "protect": [], "design": None})

    def predictions(self) -> dict[str, Prediction]:
        """The templates that are predicted, by their keys."""
        return {
            key: template.prediction
            for key, template in self.keyed_templates().items()
            if template.predict
        }

    def predicted_parts(self) -> dict[str, list[str]]:
        """For each predicted template, the keys of its files: its own, and any higher orders'."""
        return {
            key: [key, key + HIGHER_ORDERS] if prediction.by_order else [key]
            for key, prediction in self.predictions().items()
        }

    def template_name(self, number: int) -> str:
        """What messages call a template."""
        template = self.templates[number]
        return template.path or f"{number} (predict: {template.predict})"

    def files_read(self) -> dict[str, str]:
        """The path of every file that the settings name and a run reads, by its key."""
        tls = self.cluster.tls if self.cluster else None
        certificates = {f"cluster.tls.{key}": path for key, path in tls or () if path}
        return (
            {key: source.path for key, source in self.sources().items()}
            | self.horizons()
            | certificates
        )

    def horizons(self) -> dict[str, str]:
        """The paths of the horizons, by their keys."""
        return {
            f"{key}.horizon": limit.horizon
            for key, limit in self.limits().items()
            if isinstance(limit, HeaderTime) and limit.horizon
        }

    @model_validator(mode="after")
    def _controls_agree(self) -> Self:
        for key, zone in self.timed_zones().items():
            zone.refuse_if_empty(key)
        if self.design and self.method == "plain":
            raise ValueError("method plain fits no filters. Remove design, or set method to mlfbf")
        if self.design and len(self.design.templates) != len(self.templates):
            names = ", ".join(file.path for file in self.design.templates)
            raise ValueError(
                f"design.templates is a list of {len(self.design.templates)} ({names}); expected "
                f"{len(self.templates)}, one for each of the job's templates"
            )
        return self

    @model_validator(mode="after")
    def _files_agree(self) -> Self:
        output, count = self.output, len(self.templates)
        if not list(output.paths()):
            raise ValueError(f"output names no file; expected at least one of {', '.join(PARTS)}")
        if output.shares and len(output.shares) != count:
            raise ValueError(
                f"output.shares is a list of {len(output.shares)}; expected {count}, one path for "
                "each template"
            )
        if output.filters and self.method != "mlfbf":
            raise ValueError(
                f"method {self.method} keeps no filters. Remove output.filters, or set method to "
                "mlfbf"
            )
        piped = [key for key, source in self.sources().items() if source.path == STANDARD_STREAM]
        if len(piped) > 1:
            raise ValueError(
                f"{' and '.join(piped)} are both standard input. Give all but one as a file, a "
                "named pipe or <(command)"
            )
        return self
