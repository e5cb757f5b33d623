"""The figures of one gather, and the curves of the survey."""

import numpy as np
from matplotlib.axes import Axes

from seisdemult.qc import measures
from seisdemult.qc.canvas import (
    AFTER,
    BEFORE,
    MULTIPLES,
    NOISE,
    WIDTH,
    Display,
    Picture,
    label_across,
    new_figure,
    raster,
    snapshot,
)
from seisdemult.qc.records import Array, Exhibit, Survey

HALF_PAGE = (WIDTH // 2, 660)
MOST_TEMPLATES = 3

_AUTOCORRELATION_CLIP = 0.25
_SPECTRUM_RANGE_DB = 60
_CLOSE_UP_PERIODS = 60
_MARKED_POINTS = 120


class GatherFigures:
    """Draws an exhibit of a survey. `stem` starts the name of each picture."""

    def __init__(self, exhibit: Exhibit, survey: Survey, stem: str) -> None:
        self._exhibit, self._after_name, self._stem = exhibit, survey.after, stem
        self.display = Display(exhibit.section)
        self._before, self._after, self._multiples = (
            self.display.gained(values)
            for values in (exhibit.section.before, exhibit.section.after, exhibit.multiples)
        )
        self._noise = self._before - self._after - self._multiples
        self._has_noise = survey.has_noise

    def panels(self) -> Picture:
        templates = self._exhibit.templates[:MOST_TEMPLATES]
        panels = [("Input", self._before)]
        for number, template in enumerate(templates, 1):
            name = f"Template {number}" if len(templates) > 1 else "Template"
            panels.append((name, self._like_multiples(template)))
        panels += [("Adapted multiples", self._multiples), (self._after_name, self._after)]
        panels += [("Removed noise", self._noise)] * self._has_noise
        figure = new_figure(WIDTH, 600)
        row = figure.subplots(1, len(panels), gridspec_kw={"wspace": 0.05})
        for axes, (title, shown) in zip(row, panels, strict=True):
            self.display.draw(axes, shown, title)
        return snapshot(figure, f"{self._stem}-panels", grey=True)

    def leakage(self) -> Picture:
        similarity, _, cell = measures.local_similarity(self._after, self._multiples)
        figure = new_figure(*HALF_PAGE, right=76)
        axes = figure.subplots()
        title = f"Leakage: local similarity of {self._after_name.lower()} and multiples"
        image = self.display.draw(axes, similarity, title, cell, cmap="RdBu_r")
        figure.colorbar(image, axes.inset_axes((1.02, 0, 0.025, 1)), ticks=[-1, -0.5, 0, 0.5, 1])
        return snapshot(figure, f"{self._stem}-leakage")

    def periodicity(self) -> Picture:
        """Autocorrelations and amplitude spectra."""
        section = self._exhibit.section
        figure = new_figure(WIDTH, 400)
        first, second, gap, spectra = figure.subplots(
            1, 4, width_ratios=(1, 1, 0.14, 1.35), gridspec_kw={"wspace": 0.05}
        )
        gap.remove()
        lags = max(self._before.shape[1] // 2, 1)
        span = (-section.interval / 2, (lags - 0.5) * section.interval)
        for axes, side, shown in ((first, "before", self._before), (second, "after", self._after)):
            raster(axes, measures.autocorrelations(shown, lags) / _AUTOCORRELATION_CLIP, span)
            axes.set_title(f"Autocorrelations {side}")
            label_across(axes, section.across)
        first.set_ylabel("Lag (s)")
        second.set_yticks([])
        self._draw_spectra(spectra)
        return snapshot(figure, f"{self._stem}-spectra")

    def close_up(self) -> Picture:
        close_up, times = self._exhibit.close_up, self.display.times
        trace, filters = close_up.trace, close_up.filters[:MOST_TEMPLATES]
        heights = [150, 150, *[130] * len(filters)]
        figure = new_figure(WIDTH, sum(heights) + 90)
        rows = figure.subplots(len(heights), height_ratios=heights, gridspec_kw={"hspace": 0.14})
        shown = self._busiest_times(trace)
        lines = [
            (rows[0], "Input", self._before, BEFORE),
            (rows[0], "Adapted multiples", self._multiples, MULTIPLES),
            (rows[1], self._after_name, self._after, AFTER),
            *[(rows[1], "Removed noise", self._noise, NOISE)] * self._has_noise,
        ]
        for axes, label, values, colour in lines:
            axes.plot(times[shown], values[trace, shown], color=colour, label=label)
        reach = 1.15 * max(np.abs(line[2][trace, shown]).max() for line in lines) or 1
        for axes in rows[:2]:
            axes.set(ylim=(-reach, reach), yticks=[0], ylabel="Amplitude")
        across = self._exhibit.section.across
        rows[0].set_title(f"Close-up of the trace at {across.name} {across.values[trace]}")
        figure.legend(loc="upper right", ncols=len(lines), borderaxespad=0.4)
        for number, axes in enumerate(rows[2:]):
            self._draw_filters(axes, number, shown)
        for axes in rows:
            axes.set_xlim(times[shown][0], times[shown][-1] + self._exhibit.section.interval)
            axes.tick_params(labelbottom=axes is rows[-1])
            axes.grid(axis="x")
        rows[-1].set_xlabel(self.display.time_label)
        return snapshot(figure, f"{self._stem}-close-up")

    def _like_multiples(self, template: Array) -> Array:
        """A template has units of its own, so it is shown as strong as what it predicts."""
        shown = self.display.align(measures.tidy(template)[0]) * self.display.gain
        wanted = max(np.std(self._multiples), np.std(self._before) / 5)
        return np.asarray(shown * (wanted / (np.std(shown) or 1)))

    def _draw_spectra(self, axes: Axes) -> None:
        parts = [
            ("Input", self._before, BEFORE),
            ("Adapted multiples", self._multiples, MULTIPLES),
            (self._after_name, self._after, AFTER),
        ]
        interval = self._exhibit.section.interval
        spectra = [measures.mean_spectrum(values, interval) for _, values, _ in parts]
        peak = spectra[0][1].max() or 1
        for (label, _, colour), (hertz, sizes) in zip(parts, spectra, strict=True):
            axes.plot(hertz, 20 * np.log10(sizes / peak + 1e-9), color=colour, label=label)
        axes.set(xlim=(0, 0.5 / interval), ylim=(-_SPECTRUM_RANGE_DB, 5))
        axes.set(title="Amplitude spectra", xlabel="Frequency (Hz)", ylabel="dB")
        axes.grid()
        axes.legend(loc="upper right")

    def _busiest_times(self, trace: int) -> slice:
        """The stretch of a trace, short enough to show its wiggles, with the most multiples."""
        length = round(_CLOSE_UP_PERIODS * measures.dominant_period(self._before))
        length = min(length, self._before.shape[1])
        energy = np.cumsum(np.r_[0, self._multiples[trace] ** 2])
        start = int(np.argmax(energy[length:] - energy[:-length]))
        return slice(start, start + length)

    def _draw_filters(self, axes: Axes, number: int, shown: slice) -> None:
        close_up, section = self._exhibit.close_up, self._exhibit.section
        taps, lags = close_up.filters[number], close_up.lags[number]
        first = (section.delays[close_up.trace] - self.display.start) / section.interval
        samples = np.arange(shown.start, shown.stop) - round(first)
        taps = measures.tidy(taps[:, np.clip(samples, 0, taps.shape[1] - 1)])[0]
        times = self.display.times[shown]
        extent = (times[0], times[-1] + section.interval, -0.5, len(taps) - 0.5)
        axes.imshow(
            taps,
            "RdBu_r",
            vmin=-1,
            vmax=1,
            extent=extent,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
        )
        ticks = sorted({0, len(taps) // 2, len(taps) - 1})
        axes.set_yticks(ticks, [f"{lags[tap] * section.interval * 1e3:g}" for tap in ticks])
        axes.set_ylabel(f"Filter {number + 1}\nlag (ms)")


def survey_curves(survey: Survey) -> Picture:
    """Each measure along the survey, with its range where a point stands for several gathers."""
    figure = new_figure(WIDTH, 150 * len(survey.curves) + 60)
    rows = figure.subplots(len(survey.curves), squeeze=False, gridspec_kw={"hspace": 0.36})[:, 0]
    places = np.arange(len(survey.along.values))
    for axes, curve in zip(rows, survey.curves, strict=True):
        marker = "o" if len(places) <= _MARKED_POINTS else ""
        axes.fill_between(places, curve.least, curve.most, color=AFTER, alpha=0.2, linewidth=0)
        axes.plot(places, curve.mean, color=AFTER, marker=marker, markersize=4, clip_on=False)
        low, high = (
            float(np.nanmin(curve.least, initial=0)),
            float(np.nanmax(curve.most, initial=0)),
        )
        axes.set(title=curve.label, xlim=(-0.5, len(places) - 0.5), xticks=[])
        axes.set_ylim(1.15 * low, 1.15 * high or 1)
        axes.locator_params(axis="y", nbins=4)
        axes.grid(axis="y")
    label_across(rows[-1], survey.along)
    return snapshot(figure, "survey-curves")
