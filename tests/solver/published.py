"""The published M+LFBF, typed in with NumPy and PyWavelets, in float64.

`model` and `frame` only hold the inputs here: none of their operators is used.
"""

import numpy as np
import pywt


def analyse(frame, traces):
    """PyWavelets' subbands of traces that are padded until nothing wraps round."""
    block = 2**frame.levels
    zeros = (pywt.Wavelet(frame.wavelet).dec_len - 1) * block + -frame.samples % block
    padded = np.concatenate([traces, np.zeros((*np.shape(traces)[:-1], zeros))], axis=-1)
    if frame.kind == "orthogonal":
        return pywt.wavedec(padded, frame.wavelet, mode="periodization", level=frame.levels)
    return pywt.swt(padded, frame.wavelet, frame.levels, norm=True, trim_approx=True)


def synthesise(frame, bands):
    if frame.kind == "orthogonal":
        return pywt.waverec(bands, frame.wavelet, mode="periodization")[: frame.samples]
    return pywt.iswt(bands, frame.wavelet, norm=True)[: frame.samples]


def delayed(model, trace=0):
    """(samples, taps): the template's sample that each tap meets."""
    reach = np.abs(model.lags).max()
    padded = np.pad(model.templates[:, trace].astype(float), [(0, 0), (reach, reach)])
    return padded[model.owners, reach + np.arange(model.samples)[:, None] - model.lags]


def onto_l1_ball(values, radius):
    sizes = np.sort(np.abs(values), axis=None)[::-1]
    threshold = max(np.max((np.cumsum(sizes) - radius) / np.arange(1, sizes.size + 1)), 0)
    return np.sign(values) * np.maximum(np.abs(values) - threshold, 0)


def onto_rho_ball(h, owners, norm, radius):
    if norm == "l1":
        return onto_l1_ball(h, radius)
    if norm == "l2":
        return h * np.sqrt(radius / max(np.sum(h**2), radius))
    sizes = np.sqrt(h**2 @ (owners[:, None] == np.unique(owners)))
    return h * (onto_l1_ball(sizes, radius) / np.maximum(sizes, 1e-300))[:, owners]


def onto_close_pairs(h, first, epsilon):
    """Move the samples (first, first + 1), (first + 2, first + 3), ... towards their means."""
    early, late, moved = slice(first, len(h) - 1, 2), slice(first + 1, None, 2), h.copy()
    change = h[late] - h[early]
    excess = (change - np.clip(change, -epsilon, epsilon)) / 2
    moved[early] += excess
    moved[late] -= excess
    return moved


def iterates(z, model, frame, epsilon, lambda_, beta, norm, trace=0):
    """Yields (y, h) after each iteration, for one trace. `epsilon` is one number for each tap."""
    rows, owners = delayed(model, trace), model.owners
    diagonal = rows if norm == "nuclear" else np.ones_like(rows)
    mu = 2 * (1 + sum(np.sum(rows[:, owners == j] ** 2, axis=1).max() for j in set(owners)))
    gamma = 0.99 / (mu + np.sqrt(3 + np.max(diagonal**2)))
    projections = [
        *(lambda band, radius=radius: onto_l1_ball(band, radius) for radius in beta),
        lambda h: onto_close_pairs(h, 0, epsilon),
        lambda h: onto_close_pairs(h, 1, epsilon),
        lambda h: onto_rho_ball(h, owners, norm, lambda_),
    ]

    def stack(y, h):
        return [*analyse(frame, y), h, h, diagonal * h]

    def slope(y, h, dual):
        misfit = 2 * (y + np.sum(rows * h, axis=1) - z)
        on_h = rows * misfit[:, None] + dual[-3] + dual[-2] + diagonal * dual[-1]
        return misfit + synthesise(frame, dual[:-3]), on_h

    y, h = np.zeros(len(z)), np.zeros_like(rows)
    v = stack(y, h)
    while True:
        on_y, on_h = slope(y, h, v)
        y1, h1 = y - gamma * on_y, h - gamma * on_h
        moved = [dual + gamma * block for dual, block in zip(v, stack(y, h), strict=True)]
        w = [t - gamma * project(t / gamma) for t, project in zip(moved, projections, strict=True)]
        v = [dual + gamma * block for dual, block in zip(w, stack(y1 - y, h1 - h), strict=True)]
        on_y, on_h = slope(y1, h1, w)
        y, h = y - gamma * on_y, h - gamma * on_h
        yield y, h
