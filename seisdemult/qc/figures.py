"""What the figures of the QC page show."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdemult.arrays import Reals
from seisdemult.qc import captions, measures
from seisdemult.qc.moveout import Spread, semblance
from seisdemult.qc.plots import AMPLITUDE_UNIT, Axis, Display, Line, Plot, Raster, Subplot
from seisdemult.qc.records import Curve, Exhibit, Survey
from seisdemult.waveforms import dominant_period

BEFORE, AFTER, MULTIPLES, NOISE = "#555555", "#0b62b0", "#d9600b", "#7d8a3f"

_MOST_TEMPLATES = 3
_AUTOCORRELATION_CLIP = 0.25
_SPECTRUM_DB = (5, -60)
_BAND_DB = 2.5  # where the band is marked, above the peak
_SPECTRUM_POINTS = 512
_CLOSE_UP_PERIODS, _CLOSE_UP_SAMPLES = 60, 4000
_MOST_DOTS = 120
_HEADROOM = 1.15
_FAINTEST_LEAKAGE = 0.05  # of the clip; the noise in the water column is fainter, and is no harm
_TRACE_COLOURS = AFTER, MULTIPLES, NOISE
_HISTORY_POINTS = 400
_LEAST_SHOWN = 1e-6  # stands for 0 on a logarithmic axis
_HISTORY_TITLES = {
    "objective": "Objective",
    "gap": "Duality gap",
    "epsilon_excess": "Excess over epsilon",
    "lambda_excess": "Excess over lambda",
    "beta_excess": "Excess over beta",
}


def survey_sections(survey: Survey) -> list[Plot]:
    """The first section to flip, each of them in three panels, and the first's autocorrelations."""
    plots, last = [], []
    for number, (title, section) in enumerate(survey.sections.items()):
        display = Display(section, "survey")
        before, after = (display.gained(values) for values in (section.before, section.after))
        if not number:
            flip = display.subplot(*_before_and_after(display, before, after, survey), height=540)
            plots.append(Plot("survey-section", captions.NEAR, [flip]))
            subplots = _autocorrelations(display, before, after, "survey")
            last.append(Plot("survey-autocorrelations", captions.AUTOCORRELATIONS, subplots))
        panels = {"before": before, "after": after, "removed": before - after}
        subplots = [
            display.subplot(display.raster(f"{title}: {part}", values), height=460)
            for part, values in panels.items()
        ]
        caption = captions.STACK if title.endswith("stack") else captions.SECTION
        plots.append(
            Plot(
                f"survey-{title.split(' (')[0].removesuffix('s').lower().replace(' ', '-')}",
                caption,
                subplots,
            )
        )
    return plots + last


def survey_curves(survey: Survey) -> Plot:
    """Each measure along the survey, with its range where a point stands for several gathers."""
    along = Axis.of_key(survey.along, link="survey traces")
    subplots = [_curve(curve, along) for curve in survey.curves]
    return Plot("survey-curves", captions.CURVES, subplots, stacked=True)


def primaries_kept(survey: Survey) -> list[Plot]:
    """By offset and by time, on one scale; nothing if the run's probes are not known."""
    if not survey.kept:
        return []
    percents = [100 * curve.shares for curve in survey.kept]
    least, most = (extreme(np.concatenate(percents)) for extreme in (np.nanmin, np.nanmax))
    up = Axis("Amplitude kept (%)", max(float(most), 100) + 5, min(float(least) - 5, 70))
    subplots = [
        Subplot(
            Axis.of_samples(label, places, float(places[1] - places[0])),
            up,
            220,
            lines=[Line("Primaries kept", AFTER, values, dots=True)],
            title=f"Primaries kept, by {label.split()[0].lower()}",
        )
        for (label, places, _), values in zip(survey.kept, percents, strict=True)
    ]
    return [Plot("survey-kept", captions.KEPT, subplots)]


class GatherFigures:
    """The figures of one exhibit of a survey. `stem` starts the name of each."""

    def __init__(self, exhibit: Exhibit, survey: Survey, stem: str) -> None:
        self._exhibit, self._survey, self._stem = exhibit, survey, stem
        self._display = Display(exhibit.section, stem)
        self._before, self._after, self._multiples = (
            self._display.gained(values)
            for values in (exhibit.section.before, exhibit.section.after, exhibit.multiples)
        )
        self._noise = self._before - self._after - self._multiples

    def flip(self) -> Plot:
        frames = _before_and_after(self._display, self._before, self._after, self._survey)
        return Plot(self._stem, captions.FLIP, [self._display.subplot(*frames)])

    def leakage(self) -> Plot:
        similarity, _, _ = measures.local_similarity(
            self._after, self._multiples, _FAINTEST_LEAKAGE
        )
        title = f"Leakage: similarity of {self._survey.after.lower()} and multiples"
        subplot = self._display.subplot(Raster(title, similarity, "signed", unit="correlation"))
        return Plot(f"{self._stem}-leakage", captions.LEAKAGE, [subplot])

    def parts(self, template_names: Sequence[str]) -> Plot:
        shown = {"input": ("Input", self._before)}
        templates = self._exhibit.templates
        for number, template in enumerate(templates[:_MOST_TEMPLATES]):
            title = f"Template {number + 1}" if len(templates) > 1 else "Template"
            shown[f"template-{number}"] = title, self._like_multiples(template)
        shown["multiples"] = "Adapted multiples", self._multiples
        shown["result"] = self._survey.after, self._after
        if self._survey.has_noise:
            shown["noise"] = "Removed noise", self._noise
        remark = ""
        if len(templates) > 1:
            remark = f"The templates are {', '.join(template_names[:_MOST_TEMPLATES])}."
        if len(templates) > _MOST_TEMPLATES:
            remark += " The others are not shown."
        subplots = [
            self._display.subplot(
                self._display.raster(*panel), height=540, anchor=f"{self._stem}-{name}"
            )
            for name, panel in shown.items()
        ]
        if (gate := self._exhibit.gate) is not None:
            spared = self._display.align(1 - gate)
            raster = Raster("Left untouched", 2 * spared - 1, "grey", (0, 1), "share")
            subplots.append(self._display.subplot(raster, height=540))
        return Plot(f"{self._stem}-panels", captions.PANELS, subplots, remark=remark)

    def periodicity(self) -> Plot:
        """Autocorrelations and amplitude spectra."""
        subplots = _autocorrelations(self._display, self._before, self._after, self._stem)
        return Plot(f"{self._stem}-spectra", captions.PERIODICITY, [*subplots, self._spectra()])

    def semblance(self) -> list[Plot]:
        """For a CMP gather, and for no other."""
        distances, display = self._exhibit.distances, self._display
        if distances is None or not self._before.any() or len(display.times) < 2:
            return []
        panels = semblance(
            Spread(distances, display.times), self._before, self._after, self._survey.has_nmo
        )
        step = float(panels.trials[1] - panels.trials[0])
        across = Axis.of_samples(panels.label, panels.trials, step, f"{self._stem} trials")
        subplots = [
            Subplot(
                across,
                display.down,
                540,
                frames=[Raster(f"Semblance {side}", 2 * values - 1, "grey", (0, 1), "semblance")],
            )
            for side, values in (("before", panels.before), ("after", panels.after))
        ]
        return [Plot(f"{self._stem}-semblance", captions.SEMBLANCE, subplots)]

    def close_up(self) -> Plot:
        close_up, section = self._exhibit.close_up, self._exhibit.section
        trace, shown = close_up.trace, self._busiest_times(close_up.trace)
        times, link = self._display.times[shown], f"{self._stem} close-up"
        along = Axis.of_samples(self._display.down.label, times, section.interval, link)
        before, multiples, after, noise = (
            self._display.level * part[trace, shown].astype(float)
            for part in (self._before, self._multiples, self._after, self._noise)
        )
        upper = [Line("Input", BEFORE, before), Line("Adapted multiples", MULTIPLES, multiples)]
        lower = [Line(self._survey.after, AFTER, after)]
        if self._survey.has_noise:
            lower.append(Line("Removed noise", NOISE, noise))
        reach = _HEADROOM * max(float(np.abs(line.values).max()) for line in upper + lower) or 1
        amplitude = Axis(AMPLITUDE_UNIT.capitalize(), reach, -reach)
        title = f"Close-up of the trace at {section.across.name} {section.across.values[trace]}"
        subplots = [
            Subplot(along, amplitude, 180, lines=upper, title=title),
            Subplot(along, amplitude, 180, lines=lower),
        ]
        for number in range(min(len(close_up.filters), _MOST_TEMPLATES)):
            subplots.append(self._filters(number, shown, along))
        name = f"{self._stem}-close-up"
        return Plot(name, captions.CLOSE_UP, subplots, stacked=True, remark=close_up.remark)

    def convergence(self) -> list[Plot]:
        """The solver's history for a few traces; nothing if one iteration was enough for all."""
        histories, across = self._exhibit.close_up.histories, self._exhibit.section.across
        longest = max((len(history.objective) for history in histories.values()), default=0)
        if longest < 2:
            return []
        step = math.ceil(longest / _HISTORY_POINTS)
        iterations = np.arange(0, longest, step)
        along = Axis.of_samples("Iteration", 1.0 + iterations, step, f"{self._stem} iterations")
        subplots = []
        for name, title in _HISTORY_TITLES.items():
            lines = []
            for (trace, history), colour in zip(histories.items(), _TRACE_COLOURS, strict=False):
                values = getattr(history, name)[::step]
                if name in ("objective", "gap"):
                    values = values / (history.objective[-1:].sum() or 1)
                logs = np.full(len(iterations), np.nan)
                logs[: len(values)] = np.log10(np.maximum(values, _LEAST_SHOWN))
                label = f"{across.name} {across.values[trace]}" if name == "objective" else ""
                lines.append(Line(label, colour, logs))
            every = np.concatenate([line.values for line in lines])
            up = Axis(
                "Relative size (log10)",
                float(np.nanmax(every)) + 0.2,
                float(np.nanmin(every)) - 0.2,
            )
            subplots.append(Subplot(along, up, 220, lines=lines, title=title))
        subplots[1] = replace(subplots[1], anchor=f"{self._stem}-convergence")
        return [Plot(f"{self._stem}-convergence", captions.CONVERGENCE, subplots)]

    def _like_multiples(self, template: Reals) -> Reals:
        """A template has units of its own, so it is shown as strong as what it predicts."""
        shown = self._display.align(measures.tidy(template)[0]) * self._display.gain
        wanted = max(np.std(self._multiples), np.std(self._before) / 5)
        return np.asarray(shown * (wanted / (np.std(shown) or 1)))

    def _spectra(self) -> Subplot:
        parts = [
            ("Input", BEFORE, self._before),
            ("Adapted multiples", MULTIPLES, self._multiples),
            (self._survey.after, AFTER, self._after),
        ]
        interval = self._exhibit.section.interval
        spectra = [measures.mean_spectrum(values, interval) for _, _, values in parts]
        hertz, peak = spectra[0][0], spectra[0][1].max() or 1
        step = max(len(hertz) // _SPECTRUM_POINTS, 1)
        lines = [
            Line(label, colour, 20 * np.log10(sizes[::step] / peak + 1e-9))
            for (label, colour, _), (_, sizes) in zip(parts, spectra, strict=True)
        ]
        if band := self._survey.band:
            is_inside = (band[0] <= hertz[::step]) & (hertz[::step] <= band[1])
            lines.append(Line("window.band", NOISE, np.where(is_inside, _BAND_DB, np.nan)))
        spacing = float(hertz[step]) if len(hertz) > step else 0.5 / interval
        along = Axis.of_samples("Frequency (Hz)", hertz[::step], spacing)
        return Subplot(
            along,
            Axis("Amplitude (dB below the peak)", *_SPECTRUM_DB),
            360,
            lines=lines,
            title="Spectra",
        )

    def _busiest_times(self, trace: int) -> slice:
        """The stretch of a trace, short enough to show its wiggles, with the most multiples."""
        length = round(_CLOSE_UP_PERIODS * dominant_period(self._before))
        length = min(length, _CLOSE_UP_SAMPLES, self._before.shape[1])
        energy = np.cumsum(np.r_[0, self._multiples[trace] ** 2])
        start = int(np.argmax(energy[length:] - energy[:-length]))
        return slice(start, start + length)

    def _filters(self, number: int, shown: slice, along: Axis) -> Subplot:
        """One template's taps against time, the latest lag at the top."""
        close_up, interval = self._exhibit.close_up, self._exhibit.section.interval
        taps = close_up.filters[number]
        samples = np.arange(shown.start, shown.stop) - self._display.shift(close_up.trace)
        taps = taps[:, np.clip(samples, 0, taps.shape[1] - 1)]
        peak, taps = float(np.abs(taps).max()), measures.tidy(taps)[0]
        lags = 1e3 * interval * np.array(close_up.lags[number][::-1], float)
        step = float(lags[1] - lags[0]) if len(lags) > 1 else -1e3 * interval
        raster = Raster(f"Filter {number + 1}", taps[::-1].T, "signed", (-peak, peak), "tap")
        return Subplot(along, Axis.of_samples("Lag (ms)", lags, step), 160, frames=[raster])


def _autocorrelations(display: Display, before: Reals, after: Reals, stem: str) -> list[Subplot]:
    interval, lags = display.section.interval, max(before.shape[1] // 2, 1)
    down = Axis.of_samples("Lag (s)", interval * np.arange(lags), interval, f"{stem} lag")
    subplots, scale = [], (-_AUTOCORRELATION_CLIP, _AUTOCORRELATION_CLIP)
    for side, shown in (("before", before), ("after", after)):
        values = measures.autocorrelations(shown, lags) / _AUTOCORRELATION_CLIP
        raster = Raster(f"Autocorrelations {side}", values, "grey", scale, "correlation")
        subplots.append(Subplot(display.across, down, 360, frames=[raster]))
    return subplots


def _before_and_after(
    display: Display, before: Reals, after: Reals, survey: Survey
) -> list[Raster]:
    return [
        display.raster("Before: input", before),
        display.raster(f"After: {survey.after.lower()}", after),
    ]


def _curve(curve: Curve, along: Axis) -> Subplot:
    low = float(np.nanmin(curve.least, initial=0))
    high = float(np.nanmax(curve.most, initial=0))
    line = Line("", AFTER, curve.mean, (curve.least, curve.most), len(curve.mean) <= _MOST_DOTS)
    values = Axis(curve.unit, _HEADROOM * high or 1, _HEADROOM * low)
    return Subplot(along, values, 150, lines=[line], title=curve.label)
