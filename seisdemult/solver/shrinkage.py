"""The scalar problems inside the projections and the proximity operators."""

import math

from seisdemult.arrays import LANES, Floats
from seisdemult.compiled import load, maximum, splat, subkernel, total
from seisdemult.solver.vectors import TINY

POWERS = (4 / 3, 3 / 2, 2.0, 3.0, 4.0)

_NEWTON_STEPS = 60


@subkernel
def l1_threshold(
    values: Floats, rates: Floats, weights: Floats, radius: float, guess: float, slack: float
) -> float:
    """The least t >= 0 with sum(weights * max(|values| - t * rates, 0)) <= radius.

    The sum is convex and piecewise linear in t, so Newton's method needs no sort. It takes its last
    step once the sum is within `slack` of the radius, which leaves an error of the second order.
    """
    if radius == 0:
        return 1 / TINY
    threshold = guess
    for _ in range(_NEWTON_STEPS):
        norm = slope = splat(0.0)
        for n in range(0, len(values), LANES):
            rate, weight = load(rates, n), load(weights, n)
            excess = maximum(abs(load(values, n)) - threshold * rate, 0.0)
            norm += weight * excess
            slope += weight * rate * (excess > 0.0)
        surplus, steepness, last = total(norm) - radius, total(slope), threshold
        threshold = max(last + surplus / steepness, 0.0) if steepness > 0 else 0.0
        if abs(surplus) <= slack * radius or abs(threshold - last) <= 2e-7 * last:
            break
    return threshold


@subkernel
def l2_damping(values: Floats, rates: Floats, weights: Floats, guess: float) -> float:
    """The least t >= 0 with sum(weights * (values / (1 + 2 t rates))^2) <= 1.

    Newton's method on the inverse root of the sum, which is linear in t if the rates are equal.
    """
    damping = guess
    for _ in range(_NEWTON_STEPS):
        norm = slope = splat(0.0)
        for n in range(0, len(values), LANES):
            rate = 2.0 * load(rates, n)
            kept = 1.0 / (1.0 + damping * rate)
            shrunk = load(values, n) * kept
            term = load(weights, n) * shrunk * shrunk
            norm += term
            slope += term * (rate * kept)
        size, steepness, last = float(total(norm)), total(slope), damping
        damping = max(last + size * (math.sqrt(size) - 1) / steepness, 0.0) if steepness else 0.0
        if abs(size - 1) < 1e-4 or damping == last:
            break
    return damping


@subkernel
def shrink_power(value: float, weight: float, power: float) -> float:
    """The x that minimises (x - value)^2 / 2 + weight * x^power, for value >= 0 and weight > 0.

    It solves x + slope * x^(power - 1) = value, by forms in which nothing cancels.
    """
    slope = weight * power
    if power == 2:
        return value / (1 + slope)
    if power == 3:
        return 2 * value / (1 + math.sqrt(1 + 4 * slope * value))
    if power == 1.5:
        root = 2 * value / (slope + math.sqrt(slope * slope + 4 * value))
        return root * root
    if power == 4:
        return _cubic_root(slope, value)
    root = _cubic_root(1 / slope, value / slope)
    return root * root * root


@subkernel
def _cubic_root(cubic: float, value: float) -> float:
    """The real x with x + cubic * x^3 = value."""
    scale = math.sqrt(3 * cubic)
    return 2 / scale * math.sinh(math.asinh(1.5 * value * scale) / 3)
