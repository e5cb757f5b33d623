"""Modelled cases with a known truth, which the benchmarks and the tests score.

A score is the energy of the true primaries over that of the error in the multiples, in dB.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal

from seisdemult import predict_srme, predict_water
from seisdemult.config.method import Method, Taps
from seisdemult.config.support import resolve_supports
from seisdemult.separation.arguments import record
from seisdemult.separation.bounds.estimate import once_pasted
from seisdemult.separation.matching import Tuning
from seisdemult.separation.span import Separator
from seisdemult.synth import model_gather, model_line, plain_srme

INTERVAL = 0.004


@dataclass(frozen=True)
class Case:
    """Arrays of (gathers, traces, samples)."""

    data: np.ndarray
    primaries: np.ndarray
    multiples: np.ndarray
    templates: list[np.ndarray]
    higher_orders: np.ndarray | None = None
    """The part of the first template that is not of the first order, if that is known."""

    def score(self, multiples):
        return snr(self.primaries, multiples - self.multiples)

    def with_templates(self, *templates):
        return replace(self, templates=list(templates), higher_orders=None)

    def times(self, gain):
        """The case with its data and its truth multiplied by `gain`, but not its templates."""
        return Case(gain * self.data, gain * self.primaries, gain * self.multiples, self.templates)

    def part(self, index):
        truth = (array[index] for array in (self.data, self.primaries, self.multiples))
        return Case(*truth, [template[index] for template in self.templates])


def snr(truth, error):
    """In dB, and at most 100."""
    signal, noise = (np.sum(np.square(one, dtype=float)) for one in (truth, error))
    return 10 * np.log10(signal / max(noise, 1e-10 * signal))


def kept(primaries, multiples, error, period):
    """The share of the primaries' amplitude that survives where the multiples are.

    `error` is the adapted multiples less the true ones. They count as present where their power,
    over 5 traces and 3 periods, is above a tenth of its mean.
    """
    power = ndimage.uniform_filter(np.square(multiples), (5, round(3 * period)), axes=(-2, -1))
    among = primaries * (power > 0.1 * power.mean())
    return float(1 - np.sum(error * among) / np.sum(np.square(among)))


def as_span(gathers, *, interval=INTERVAL, taps="auto", shares=False, tuning=None, **settings):
    """A separator, and the pieces of a span, from (data, template, ...) of each gather."""
    pieces = [record(data, templates, interval=interval) for data, *templates in gathers]
    method = Method(**settings)
    supports = resolve_supports(method, [Taps(taps=taps)] * len(pieces[0].templates), interval)
    return Separator(method, supports, shares, tuning=tuning), pieces


def together(gathers, **settings):
    """The results of some gathers, as a run would give them for one span."""
    separator, pieces = as_span(gathers, **settings)
    return separator.separate(pieces).results


def pasted_first_passes(data, template, *, relative=False, **settings):
    """The first pass of a gather as `estimate` takes it, and the method that it is made for."""
    separator, pieces = as_span([(data, template)], **settings)
    method = once_pasted(Method(), relative=relative)
    supports = resolve_supports(
        method, [Taps(taps=settings.get("taps", "auto"))], pieces[0].interval
    )
    separator = replace(separator, method=method, supports=supports)
    return separator.first_passes(pieces[0], separator.lines(pieces)), method


def span_of(case, **settings):
    separator, pieces = as_span(zip(case.data, *case.templates, strict=True), **settings)
    if case.higher_orders is not None:
        pairs = zip(pieces, case.higher_orders, strict=True)
        pieces = [replace(piece, higher_orders={0: higher}) for piece, higher in pairs]
    return separator, pieces


def separated(case, **settings):
    separator, pieces = span_of(case, **settings)
    return separator.separate(pieces).results


def score(case, **settings):
    return case.score(np.array([one.multiples for one in separated(case, **settings)]))


def first_pass_score(case, **tuning):
    return case.score(first_pass_multiples(case, **tuning))


def first_pass_multiples(case, **tuning):
    """Those of the first pass alone, with some fields of its `Tuning` changed."""
    results = separated(case, tuning=Tuning(**tuning), solver={"max_iterations": 0})
    return np.array([result.multiples for result in results])


_line = functools.lru_cache(maxsize=16)(model_line)


@functools.lru_cache(maxsize=32)
def line(seed, passes=1, gathers=10, channels=96, **model):
    """Shots of a 2D line that have a full aperture, with plain SRME, under a gain in time."""
    modelled = _line(seed, shots=channels + gathers + 8, channels=channels, spacing=20, **model)
    arrays = (modelled.data, modelled.primaries, modelled.multiples, plain_srme(modelled, passes))
    gain = INTERVAL * np.arange(modelled.data.shape[2], dtype=np.float32) + 0.2
    *truth, template = (gain * array[modelled.full_aperture] for array in arrays)
    return Case(*truth, [template])


@functools.lru_cache(maxsize=16)
def whole_line(seed, water_depth=120):
    """All the small shots of a short 2D line. At its ends SRME lacks its aperture, and is weak."""
    modelled = model_line(seed, shots=24, channels=20, samples=160, water_depth=water_depth)
    return Case(modelled.data, modelled.primaries, modelled.multiples, [plain_srme(modelled)])


@functools.lru_cache(maxsize=64)
def sparse_split_spread(seed):
    """A few isolated events on 101 traces of 180 samples, with a good template and no noise."""
    rng, offsets = np.random.default_rng(seed), np.linspace(-1, 1, 101)[:, None]

    def events(times, moveouts, sizes, frequency=0.3):
        arrivals = np.hypot(times[:, None, None], moveouts[:, None, None] * offsets)
        phases = (frequency * (np.arange(180) - arrivals)) ** 2
        return np.tensordot(sizes, (1 - 2 * phases) * np.exp(-phases), 1)[None]

    def sizes(count, most):
        return rng.uniform(most / 2, most, count) * rng.choice([-1, 1], count)

    primaries = events(np.r_[35, rng.uniform(50, 140, 3)], rng.uniform(50, 80, 4), sizes(4, 1.0))
    times, moveouts = np.r_[70, rng.uniform(90, 150, 2)], rng.uniform(90, 120, 3)
    multiples = events(times, moveouts, true_sizes := sizes(3, 0.6))
    template = events(times + 0.5, moveouts, true_sizes * rng.uniform(0.85, 1.15, 3), 0.27)
    return Case(primaries + multiples, primaries, multiples, [template])


@functools.lru_cache(maxsize=64)
def parallel_events(seed):
    """Primaries and multiples with one moveout. The template errs in the gain of each event."""
    rng = np.random.default_rng(seed)
    delays = np.exp(-2j * np.pi * np.fft.rfftfreq(1024) * 20 * np.linspace(0, 1, 48)[:, None] ** 2)
    ricker = (frequencies := np.fft.rfftfreq(1024) / 0.1) ** 2 * np.exp(-(frequencies**2))

    def gather(spikes):
        return np.fft.irfft(np.fft.rfft(spikes) * ricker * delays)[None]

    times = np.arange(1024)
    first, second = rng.laplace(size=(2, 1024)) * (rng.random((2, 1024)) < [[0.02], [0.06]])
    first, second = first * (times > 60) * (times < 960), second * (times > 150) * (times < 960)
    primaries, multiples = gather(first), gather(second / 2)
    data = primaries + multiples + rng.normal(0, 0.02 * primaries.std(), primaries.shape)
    return Case(data, primaries, multiples, [gather(second * rng.normal(1, 0.15, 1024))])


def neighbours(shot, count=8):
    """Consecutive shots of one survey over flat layers, each with errors of its own."""
    shots = [shot(shot=number) for number in range(count)]
    names = ("data", "primaries", "multiples")
    truth = (np.concatenate([getattr(one, name) for one in shots]) for name in names)
    return Case(*truth, [np.concatenate([one.templates[0] for one in shots])])


@functools.lru_cache(maxsize=256)
def shot(seed, which=(0,), **model):
    """One shot over flat layers. Template 0 is like SRME, and 1 holds water-layer multiples."""
    gather = model_gather(seed, **model)
    truth = (array[None] for array in (gather.data, gather.primaries, gather.multiples))
    return Case(*truth, [gather.templates[j][None] for j in which])


def with_noisy_template(case):
    (template,) = case.templates
    noise = np.random.default_rng(0).normal(0, 0.2 * template.std(), template.shape)
    return case.with_templates(template + noise)


def with_rough_template(case, gain=0.0, delay=0.0):
    """Errors of gain, and of delay in samples, that change at random from trace to trace."""
    (template,) = case.templates
    wobble = np.random.default_rng(0).normal(size=(template.shape[1], 1))
    return case.with_templates(
        template + wobble * (gain * template + delay * np.gradient(template, axis=2))
    )


def with_weak_multiples(case):
    return replace(case, data=case.data - 0.9 * case.multiples, multiples=0.1 * case.multiples)


def with_swell(case, hertz=1.3):
    phases = np.random.default_rng(0).uniform(0, 7, (case.data.shape[1], 1))
    swell = np.sin(2 * np.pi * hertz * INTERVAL * np.arange(case.data.shape[2]) + phases)
    return replace(case, data=case.data + 3 * case.data.std() * swell * (case.data != 0))


def with_bursts(case):
    data, rng = case.data.copy(), np.random.default_rng(0)
    for trace, start in ((5, 250), (20, 400), (21, 120), (40, 330)):
        data[0, trace, start : start + 60] += rng.normal(0, 30 * case.data.std(), 60)
    return replace(case, data=data)


def with_unequal_channels(case):
    gains = np.random.default_rng(0).lognormal(0, 0.2, (case.data.shape[1], 1))
    return case.times(gains).with_templates(case.multiples)


def with_reversed_channels(case):
    return case.times(np.where(np.arange(case.data.shape[1])[:, None] % 16 == 5, -1, 1))


def with_leak(case, leak):
    """A template that holds primaries, at `leak` times the gain of its multiples."""
    (template,) = case.templates
    gain = leak * template.std() / case.multiples.std()
    return case.with_templates(template + gain * case.primaries)


def with_angle_template(case):
    """A second template: the first, weighted by the squared sine of its angle in the water."""
    (template,), (_, traces, samples) = case.templates, case.data.shape
    wavenumbers = np.fft.fftfreq(2 * traces, 20.0)[:, None]
    frequencies = np.fft.rfftfreq(2 * samples, INTERVAL) + 1e-3
    spectra = np.fft.rfft2(template, (2 * traces, 2 * samples))
    weighted = np.fft.irfft2(spectra * np.minimum((1500 * wavenumbers / frequencies) ** 2, 1))
    return case.with_templates(template, weighted[:, :traces, :samples])


def with_halves(case):
    """Two templates, one of the early multiples and one of the late."""
    (template,) = case.templates
    late = np.clip((np.linspace(0, 1, template.shape[2]) - 0.64) / 0.08, 0, 1)
    return case.with_templates(template * late, template * (1 - late))


def with_turned_wavelets(case):
    """The template of each gather is turned in phase by 90 degrees more than the one before."""
    (template,) = case.templates
    turns = 1j ** np.arange(len(template))[:, None, None]
    return case.with_templates((signal.hilbert(template) * turns).real)


def with_nearly_exact_template(case):
    """The true multiples, with a tenth of the errors that its template leaves after matching."""
    (template,) = case.templates
    gain = np.sum(template * case.multiples) / np.sum(template**2)
    return case.with_templates(0.9 * case.multiples + 0.1 * gain * template)


@functools.cache
def with_srme_and_water(seed):
    """A short line in 55 m of water. Both of its predictions work as they come."""
    modelled, near = _line(seed, shots=40, channels=40, samples=200, water_depth=55), np.s_[:, 4:]
    given = modelled.data[near], -modelled.offsets[4:], modelled.sources
    options = {"spreading": "line", "workers": 1}
    templates = [
        predict_srme(*given, source_depth=10, receiver_depth=10, **options),
        predict_water(*given, water_depth=modelled.seabed[:, 0], **options),
    ]
    time = INTERVAL * np.arange(200, dtype=np.float32)
    # The gain mutes the guided waves, which would otherwise hold most of the energy.
    gain = (time + 0.05) * np.clip((time - modelled.offsets[4:, None] / 1300) / 0.06 - 1, 0, 1)
    truth = [array[near] for array in (modelled.data, modelled.primaries, modelled.multiples)]
    *truth, srme, water = (np.float32(gain * array) for array in (*truth, *templates))
    return Case(*truth, [srme, water]).part(slice(20, 32, 3))


def with_orders_apart(line, **model):
    """Plain SRME, and for its higher orders what later passes take out of it."""
    case, iterated = line(**model), line(passes=3, **model)
    return replace(case, higher_orders=case.templates[0] - iterated.templates[0])


def with_exact_template(case, gain=1):
    return case.with_templates(gain * case.multiples)


def with_unrelated_template(shot):
    """A shot without its multiples, and the template of another earth."""
    case, other = shot(), shot.func(shot.args[0] + 1000, **shot.keywords, water_depth=210)
    return Case(case.data - case.multiples, case.primaries, 0 * case.multiples, other.templates)


Shot = Callable[..., Case]  # `shot`, with its seed and its size given

FLAT: dict[str, Callable[[Shot], Case]] = {
    "Deep water": lambda shot: shot(),
    "Shallow water": lambda shot: shot(water_depth=110),
    "40 % noise": lambda shot: shot(noise=0.4),
    "Two templates": lambda shot: shot(which=(0, 1)),
    "Water-layer template": lambda shot: shot(which=(1,)),
    "Errors twice as large": lambda shot: shot(template_error=2.0),
    "Errors 3 times as large": lambda shot: shot(template_error=3.0),
    "20 % noise in the template": lambda shot: with_noisy_template(shot()),
    "Multiples 20 dB weaker": lambda shot: with_weak_multiples(shot()),
    "One trace": lambda shot: shot(traces=1),
    "Exact template": lambda shot: with_exact_template(shot()),
}

FAULTS: dict[str, Callable[[Shot], Case]] = {
    "Rough template": lambda shot: with_rough_template(shot(), delay=0.5),
    "Swell": lambda shot: with_swell(shot()),
    "Hardly any moveout": lambda shot: shot().part(np.s_[:, np.arange(48) // 8]),
    "Noise bursts": lambda shot: with_bursts(shot()),
    "Unequal channels": lambda shot: with_unequal_channels(shot()),
    "Reversed channels": lambda shot: with_reversed_channels(shot()),
    "Leak of 10 %": lambda shot: with_leak(shot(), 0.1),
    "Leak in 40 % noise": lambda shot: with_leak(shot(noise=0.4), 0.1),
    "Noisy template, long": lambda shot: with_noisy_template(shot(samples=1024, noise=0.01)),
    "Two halves": lambda shot: with_halves(shot()),
    "Weak multiples, 8 shots": lambda shot: with_weak_multiples(neighbours(shot)),
    "Wavelets that differ": lambda shot: with_turned_wavelets(neighbours(shot, 4)),
    "Parallel events": lambda shot: parallel_events(shot.args[0]),
    "Exact and rough templates": lambda shot: shot().with_templates(
        shot().multiples, *shot().templates
    ),
    "Template 6 % weak": lambda shot: with_exact_template(shot(), 0.94),
    "Template 20 % weak, 4 traces": lambda shot: with_exact_template(shot(traces=4), 0.8),
    "Sparse split spread": lambda shot: sparse_split_spread(shot.args[0]),
}

Line = Callable[..., Case]  # `line`, with its seed and its size given

LINES: dict[str, Callable[[Line], Case]] = {
    "Deep, first pass": lambda line: line(water_depth=300),
    "Deep, third pass": lambda line: line(water_depth=300, passes=3),
    "Shallow, first pass": lambda line: line(water_depth=110),
    "Shallow, third pass": lambda line: line(water_depth=110, passes=3),
    "Rough seabed, first pass": lambda line: line(water_depth=300, roughness=10, noise=0.1),
    "Rough seabed, third pass": lambda line: line(
        water_depth=300, roughness=10, noise=0.1, passes=3
    ),
}
