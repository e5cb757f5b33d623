"""The times, on each trace, of the limits of the window and of the protected zones."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.config.lengths import seconds
from seisdemult.config.window import HeaderTime, Limit
from seisdemult.errors import ConfigError
from seisdemult.inputs.horizon import Horizon, read_horizon
from seisdemult.traces import Block, Field, find_field
from seisdemult.traces.fields import header_field

_OFFSET = find_field("offset")


class LimitTimes:
    """Some limits, with their headers found and their horizons read.

    Each goes by its key in the config, such as `window.start` or `protect.0.end`.
    """

    def __init__(self, limits: Mapping[str, Limit], zones: Iterable[str] = ()) -> None:
        self._limits, self._zones = limits, list(zones)
        self._fields: dict[str, list[Field]] = {}
        self._horizons: dict[str, Horizon] = {}
        for key, limit in self._limits.items():
            if not isinstance(limit, HeaderTime):
                continue
            setting = f"{key}.{'key' if limit.horizon else 'header'}"
            self._fields[key] = [header_field(name, setting) for name in limit.headers]
            if limit.horizon:
                unit = None if limit.scale == "auto" else seconds(limit.scale)
                try:
                    self._horizons[key] = read_horizon(limit.horizon, limit.headers, unit)
                except ConfigError as error:
                    raise ConfigError(f"{key}.horizon: {error}") from None

    def after_first_sample(self, key: str, data: Block) -> Doubles:
        """The seconds from each trace's first sample to a limit; infinite if that is not set."""
        if key not in self._limits:
            return np.full(len(data), -np.inf if key.endswith("start") else np.inf)
        return self.times(key, data) - data.delays

    def times(self, key: str, data: Block) -> Doubles:
        """The recording time of a limit on each trace."""
        limit = self._limits[key]
        if isinstance(limit, str):
            return np.full(len(data), seconds(limit))
        if isinstance(limit, list):
            distances, times = zip(*limit, strict=True)
            return np.interp(np.abs(data.offsets), distances, [seconds(time) for time in times])
        fields = self._fields[key]
        if horizon := self._horizons.get(key):
            return horizon.at(*(_values(field, data) for field in fields)) + seconds(limit.shift)
        units = data.offsets if fields == [_OFFSET] else data.times(fields[0]) * 1000
        return units * seconds(limit.scale) + seconds(limit.shift)

    def zones(self, data: Block) -> Doubles | None:
        """(traces, zones, 2): the same for the start and the end of each zone, if there are any."""
        times = [
            [self.after_first_sample(f"{zone}.{name}", data) for name in ("start", "end")]
            for zone in self._zones
        ]
        return np.transpose(times, (2, 0, 1)) if times else None

    def checksums(self) -> dict[str, int]:
        """Of each horizon's content, by its setting."""
        return {f"{key}.horizon": horizon.checksum for key, horizon in self._horizons.items()}

    def warnings(self, first: Block, data_name: str) -> Iterator[str]:
        """Warnings, as far as the first traces of the data can show."""
        live = first.live
        for key, limit in self._limits.items():
            if isinstance(limit, list) and not first.offsets.any():
                yield (
                    f"{key} depends on the offset, but the first traces of {data_name} "
                    "have neither offsets nor coordinates. Give one time, or a header"
                )
            if not isinstance(limit, HeaderTime):
                continue
            fields = self._fields[key]
            values = np.array([_values(field, first) for field in fields])
            if not values[-1].any():
                yield (
                    f"{key} comes from {fields[-1]}, which is 0 in the first traces of "
                    f"{data_name}. Name a header that is filled in"
                )
            elif key in self._horizons:
                yield from self._horizon_warnings(key, values[:, live], data_name)
            elif fields == [_OFFSET] and (values[:, live] * seconds(limit.scale) < 0).any():
                yield (
                    f"{key} comes from the signed offset, so on some traces of {data_name} "
                    "it falls earlier with distance. Pairs of offset and time, such as "
                    "[[0, 500 ms], [3000, 2.5 s]], use the absolute offset"
                )
        yield from self._zone_warnings(first, data_name)

    def _zone_warnings(self, first: Block, data_name: str) -> Iterator[str]:
        length = (first.layout.samples - 1) * first.layout.interval
        for zone in self._zones:
            start, end = (self.after_first_sample(f"{zone}.{n}", first) for n in ("start", "end"))
            if len(first) and (np.maximum(start, 0) > np.minimum(end, length)).all():
                yield (
                    f"{zone} holds no sample of the first traces of {data_name}, which run from "
                    f"{first.delays[0]:g} s to {first.delays[0] + length:g} s. Check its start "
                    "and its end"
                )

    def _horizon_warnings(self, key: str, values: Doubles, data_name: str) -> Iterator[str]:
        horizon = self._horizons[key]
        yield from (f"{key}.horizon {warning}" for warning in horizon.warnings)
        if not horizon.unit_known:
            unit = "s" if horizon.unit == 1 else "ms"
            yield (
                f"{key}.horizon names no unit, so its times, up to "
                f"{horizon.times.max():g}, are taken as {unit}; set {key}.scale to 1 {unit}"
            )
        for field, picked, keys in zip(self._fields[key], horizon.keys, values, strict=True):
            lowest, highest = picked.min(), picked.max()
            if len(keys) and not ((keys >= lowest) & (keys <= highest)).any():
                yield (
                    f"{key}.horizon has keys from {lowest:.12g} to {highest:.12g}, but the first "
                    f"traces of {data_name} have {field} from {keys.min():.12g} to "
                    f"{keys.max():.12g}, so they take the nearest pick. Check {key}.key"
                )


def _values(field: Field, data: Block) -> Doubles:
    return data.offsets if field == _OFFSET else data.real(field)
