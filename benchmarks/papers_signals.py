"""The papers' signals, as the solver takes them."""

import numpy as np

from seisdemult.solver import FilterModel
from seisdemult.synth.papers import Experiment, ricker

LOOSE_EPSILON = {(10, 14): (0.1, 0.07), (6, 6): (0.1, 0.1)}  # the papers', by the counts of taps


def model_of(truth, spacing, draws=1):
    return FilterModel(np.tile(truth.templates, (1, draws, 1)), truth.lags, spacing)


def filters_on_knots(truth, model):
    filters = np.concatenate(truth.filters(np.arange(model.knots) * model.spacing))
    return np.broadcast_to(filters.T, model.shape)


def epsilon_of(truth, which):
    """For each tap: the papers' `loose` bound, or the `true` largest change."""
    if which == "loose":
        return np.repeat(LOOSE_EPSILON[truth.taps], truth.taps)
    return np.abs(np.diff(np.concatenate(truth.filters()))).max(axis=1)


def crossing_events(traces=64, samples=512):
    """A flat primary, and two dipping multiples that cross it and each other."""
    across = np.linspace(0, 1, traces)
    times = samples * np.array([0.5 + 0 * across, 0.3 + 0.5 * across, 0.8 - 0.45 * across])
    events = ricker(times, samples)
    return Experiment.balanced(events[0], events[1:], (6, 6))


def snr(truth, estimates):
    """In decibels, for each draw."""
    errors = np.reshape(estimates, (-1, truth.size)) - truth.ravel()
    return 10 * np.log10(np.sum(truth**2) / np.sum(errors**2, axis=1))
