"""The times of the window's limits on each trace."""

from collections.abc import Iterator

import numpy as np

from seisdemult.arrays import Doubles
from seisdemult.config.lengths import seconds
from seisdemult.config.window import HeaderTime, LimitName, Window
from seisdemult.errors import ConfigError
from seisdemult.inputs.horizon import Horizon, read_horizon
from seisdemult.traces import Block, Field, find_field
from seisdemult.traces.fields import header_field

_OFFSET = find_field("offset")


class WindowTimes:
    """A window whose headers have been found, and whose horizons have been read."""

    def __init__(self, window: Window) -> None:
        self._limits, self.taper = window.limits(), window.taper
        self._fields: dict[LimitName, Field] = {}
        self._horizons: dict[LimitName, Horizon] = {}
        for name, limit in self._limits.items():
            if not isinstance(limit, HeaderTime):
                continue
            setting = f"window.{name}.{'key' if limit.horizon else 'header'}"
            self._fields[name] = header_field(str(limit.key or limit.header), setting)
            if limit.horizon:
                unit = None if limit.scale == "auto" else seconds(limit.scale)
                try:
                    self._horizons[name] = read_horizon(limit.horizon, str(limit.key), unit)
                except ConfigError as error:
                    raise ConfigError(f"window.{name}.horizon: {error}") from None

    def after_first_sample(self, name: LimitName, data: Block) -> Doubles:
        """The seconds from each trace's first sample to a limit; infinite if that is not set."""
        if name not in self._limits:
            return np.full(len(data), -np.inf if name == "start" else np.inf)
        return self._times(name, data) - data.delays

    def checksums(self) -> dict[str, int]:
        """Of each horizon's content, by its setting."""
        return {
            f"window.{name}.horizon": horizon.checksum for name, horizon in self._horizons.items()
        }

    def warnings(self, first: Block, data_name: str) -> Iterator[str]:
        """Warnings, as far as the first traces of the data can show."""
        live = first.live
        for name, limit in self._limits.items():
            if isinstance(limit, list) and not first.offsets.any():
                yield (
                    f"window.{name} depends on the offset, but the first traces of {data_name} "
                    "have neither offsets nor coordinates. Give one time, or a header"
                )
            if not isinstance(limit, HeaderTime):
                continue
            field = self._fields[name]
            values = _values(field, first)
            if not values.any():
                yield (
                    f"window.{name} comes from {field}, which is 0 in the first traces of "
                    f"{data_name}. Name a header that is filled in"
                )
            elif name in self._horizons:
                yield from self._horizon_warnings(name, values[live], data_name)
            elif field == _OFFSET and (values[live] * seconds(limit.scale) < 0).any():
                yield (
                    f"window.{name} comes from the signed offset, so on some traces of {data_name} "
                    "it falls earlier with distance. Pairs of offset and time, such as "
                    "[[0, 500 ms], [3000, 2.5 s]], use the absolute offset"
                )

    def _horizon_warnings(self, name: LimitName, keys: Doubles, data_name: str) -> Iterator[str]:
        horizon = self._horizons[name]
        yield from (f"window.{name}.horizon {warning}" for warning in horizon.warnings)
        if not horizon.unit_known:
            unit = "s" if horizon.unit == 1 else "ms"
            yield (
                f"window.{name}.horizon names no unit, so its times, up to "
                f"{horizon.times.max():g}, are taken as {unit}; set window.{name}.scale to 1 {unit}"
            )
        lowest, highest = horizon.keys[[0, -1]]
        if len(keys) and not ((keys >= lowest) & (keys <= highest)).any():
            yield (
                f"window.{name}.horizon has keys from {lowest:.12g} to {highest:.12g}, but the "
                f"first traces of {data_name} have {self._fields[name]} from {keys.min():.12g} to "
                f"{keys.max():.12g}, so they take the nearest pick. Check window.{name}.key"
            )

    def _times(self, name: LimitName, data: Block) -> Doubles:
        limit = self._limits[name]
        if isinstance(limit, str):
            return np.full(len(data), seconds(limit))
        if isinstance(limit, list):
            distances, times = zip(*limit, strict=True)
            return np.interp(np.abs(data.offsets), distances, [seconds(time) for time in times])
        field = self._fields[name]
        if horizon := self._horizons.get(name):
            picked = np.interp(_values(field, data), horizon.keys, horizon.times) * horizon.unit
            return np.asarray(picked + seconds(limit.shift))
        units = data.offsets if field == _OFFSET else data.times(field) * 1000
        return units * seconds(limit.scale) + seconds(limit.shift)


def _values(field: Field, data: Block) -> Doubles:
    return data.offsets if field == _OFFSET else data.real(field)
