"""A gather as it was given, and the one form that every method works on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from seisdemult.arrays import Doubles, Flags, Floats, Integers, Objects, Reals
from seisdemult.screening import corrupt, overpredicted
from seisdemult.separation.gate import Band, depth_inside, is_inside, window_gate, zone_gate
from seisdemult.waveforms import dominant_period, muted, zero_nan_mutes

_TAPER = 3.0  # periods


@dataclass(frozen=True)
class Recording:
    """A gather as it was given, or a piece of a long one. Times are in seconds.

    Attributes:
        data: as (traces, samples), and so is each of the templates.
        start, end: for each trace, the limits of the subtraction, after its first sample.
        taper: the time over which the subtraction fades in and out at those limits.
        live: False for each trace that must pass through.
        sensors: for each trace, a code for its kind of sensor.
        delays: the time of each trace's first sample.
        continues: the piece before belongs to the same gather.
        ends_gather: the piece after does not.
        higher_orders: for some templates, by number, the part that is not of the first order.
        bounds: if they differ from trace to trace, the `BoundsSettings` of each.
        solved: if only some traces need M+LFBF, True for those.
        zones: (traces, zones, 2): the start and the end of each zone that is protected.
        protection: shaped as the data: 1 protects a sample, and less protects it in part.
        band: the frequencies at which the subtraction acts, unless it acts at all.
        design: (traces, 1 + templates, samples): other data and their templates, on which the
            filters are fitted.
    """

    data: Reals
    templates: tuple[Reals, ...]
    interval: float
    start: Doubles
    end: Doubles
    taper: float
    live: Flags
    sensors: Integers
    delays: Doubles
    continues: bool = False
    ends_gather: bool = True
    higher_orders: dict[int, Reals] = field(default_factory=dict)
    bounds: Objects | None = None
    solved: Flags | None = None
    zones: Doubles | None = None
    protection: Reals | None = None
    band: Band | None = None
    design: Reals | None = None

    @staticmethod
    def join(parts: Sequence["Recording"]) -> "Recording":
        """The traces of one or more recordings, side by side as a sample for the first pass."""
        first = replace(parts[0], bounds=None, solved=None)
        by_trace: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name, value in vars(first).items()
            if isinstance(value, np.ndarray)
        }
        return replace(
            first,
            **by_trace,
            templates=tuple(
                map(np.concatenate, zip(*(part.templates for part in parts), strict=True))
            ),
            higher_orders={
                j: np.concatenate([part.higher_orders[j] for part in parts])
                for j in first.higher_orders
            },
            continues=False,
            ends_gather=True,
        )

    @property
    def fitted(self) -> "Recording":
        """The recording on which the filters are fitted: its design, or else itself."""
        if self.design is None:
            return self
        data, *templates = self.design.swapaxes(0, 1)
        return replace(
            self,
            data=data,
            templates=tuple(templates),
            live=np.ones_like(self.live),  # the dead traces of a design are zeros
            higher_orders={},
            design=None,
        )

    def gate(self) -> Floats:
        """The share of each sample's subtraction that the window and the zones let through."""
        taper, gate = self.taper / self.interval, np.ones(self.data.shape, np.float32)
        if np.any(self.start != -np.inf) or np.any(self.end != np.inf):
            gate = window_gate(self._depth_inside(self.start, self.end), taper)
        for depth in self._depths_in_zones():
            gate *= zone_gate(depth, taper)
        if self.protection is not None:
            gate *= 1 - self.protection
        return gate

    def protected(self) -> Flags | None:
        """The samples that are protected in full, if the recording has any zones."""
        flags = [is_inside(depth) for depth in self._depths_in_zones()]
        flags += [] if self.protection is None else [self.protection >= 1]
        return np.logical_or.reduce(flags) if flags else None

    def unprotected_data(self) -> Reals:
        """The data with zeros for the protected samples, so that nothing can depend on those."""
        protected = self.protected()
        return self.data if protected is None else np.where(protected, 0, self.data)

    def with_automatic_taper(self) -> "Recording":
        if self.zones is None and not np.isfinite([self.start, self.end]).any():
            return self
        period = dominant_period(self.fitted.unprotected_data())
        return replace(self, taper=_TAPER * period * self.interval)

    def part(self, traces: slice | Integers) -> "Recording":
        by_trace: dict[str, Any] = {
            name: value[traces]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self.with_templates(lambda template: template[traces]), **by_trace)

    def with_templates(self, change: Callable[[Reals], Reals]) -> "Recording":
        """With a change made to each template, and to each part of one."""
        higher_orders = {j: change(part) for j, part in self.higher_orders.items()}
        return replace(
            self, templates=tuple(map(change, self.templates)), higher_orders=higher_orders
        )

    def _depth_inside(self, start: Doubles, end: Doubles) -> Doubles:
        return depth_inside(start / self.interval, end / self.interval, self.data.shape[1])

    def _depths_in_zones(self) -> list[Doubles]:
        zones = () if self.zones is None else self.zones.transpose(1, 2, 0)
        return [self._depth_inside(start, end) for start, end in zones]


@dataclass(frozen=True)
class Gather:
    """Finite arrays with a peak of 1, and zeros in place of the traces that pass through."""

    data: Floats
    templates: Floats  # (templates, traces, samples)
    gate: Floats  # how much of each sample's subtraction is applied: 0 in mutes, 1 in the window
    processed: Flags
    wild: Flags  # left out, since they would spoil the others
    data_scale: float
    template_scales: Doubles
    interval: float
    sensor: int
    higher_orders: dict[int, Floats]  # in the units of their templates
    bounds: Objects | None  # as in `Recording`
    solved: Flags | None  # as in `Recording`
    protected: Flags | None = None  # the samples of protected zones, where the data are zero
    band: Band | None = None  # as in `Recording`

    def within_band(self, traces: Floats) -> Floats:
        """What was fitted to the `band_limited` gather, as it is subtracted from the data."""
        return self.band.after_fit(traces, self.interval) if self.band else traces

    def energy_removed_by(self, multiples: Floats) -> Doubles:
        """From each trace, in the data's units, once the band and the gate are applied."""
        taken = self.gate * self.within_band(multiples)
        removed = np.vecdot(taken, 2 * self.data - taken)  # |z|^2 - |z - taken|^2
        with np.errstate(over="ignore", invalid="ignore"):  # data of over 1e154 have no energy
            return np.asarray(np.float64(self.data_scale) ** 2 * removed)

    def templates_for(self, design: "Gather") -> Floats:
        """Its templates, scaled so that a design's filters give multiples in its own units."""
        ours, theirs = (of.template_scales / of.data_scale for of in (self, design))
        return np.asarray(self.templates * (ours / theirs)[:, None, None], np.float32)

    def band_limited(self) -> "Gather":
        """As it is fitted. All is first cut alike where the gate is shut, and so rings alike."""
        if not (band := self.band):
            return self
        usable = self.gate > 0

        def limited(traces: Floats) -> Floats:
            return band.for_fit(traces * usable, self.interval)

        return replace(
            self,
            data=limited(self.data) * usable,
            templates=limited(self.templates),
            higher_orders={j: limited(part) for j, part in self.higher_orders.items()},
        )


def normalise(recording: Recording, *, screen_templates: bool = True) -> Gather:
    """Scale each array to a peak of 1, and zero the traces that are dead, non-finite or wild."""
    given = (recording.unprotected_data(), *recording.templates)
    arrays = [zero_nan_mutes(array) for array in given]
    peaks = np.array([np.abs(array).max(axis=1) for array in arrays], np.float64)
    gate = recording.gate() * ~muted(arrays[0])
    if all(array is not template for array, template in zip(arrays[1:], given[1:], strict=True)):
        # Nothing is subtracted where every template is muted with NaN.
        gate[np.isnan(recording.templates).all(axis=0)] = 0
    sound = recording.live & np.isfinite(peaks).all(axis=0) & gate.any(axis=1)
    processed = sound & ~corrupt(peaks, sound)
    scales = peaks.max(axis=1, where=processed, initial=0)
    scales[scales == 0] = 1
    scaled = np.zeros((len(arrays), *recording.data.shape), np.float32)
    for array, scale, target in zip(arrays, scales, scaled, strict=True):
        np.divide(array, array.dtype.type(scale), out=target, where=processed[:, None])
    data, templates = scaled[0], scaled[1:]
    for template in templates if screen_templates else ():
        processed &= ~overpredicted(data, template, gate)
    gate[~processed] = scaled[:, ~processed] = 0
    wild = sound & ~processed
    higher_orders = {
        j: np.where(processed[:, None], part / scales[1 + j], 0).astype(np.float32)
        for j, part in recording.higher_orders.items()
    }
    return Gather(
        data,
        templates,
        gate,
        processed,
        wild,
        float(scales[0]),
        scales[1:],
        recording.interval,
        int(recording.sensors[0]),
        higher_orders,
        recording.bounds,
        recording.solved,
        recording.protected(),
        recording.band,
    )
