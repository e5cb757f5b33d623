"""For each figure: what it shows, what good looks like, and what bad looks like."""

from typing import NamedTuple


class Caption(NamedTuple):
    shows: str
    good: str
    bad: str


NEAR = Caption(
    "The survey before and after, with one gain and one clip.",
    "repeats of the seabed and of strong reflectors go, and the geology does not move or dim.",
    "reflectors flicker as you flip, or neighbouring gathers come out differently.",
)
SECTION = Caption(
    "All three panels have one gain and one clip. What was removed includes the random noise.",
    "the removed panel holds only repeats of the seabed and of strong reflectors.",
    "it holds the geology, or stripes where one gather was treated unlike the next.",
)
STACK = Caption(
    "The top of this part says how it was stacked. All three panels have one gain and one clip.",
    "multiples that survived the stack are gone, and the reflectors are as strong as before.",
    "reflectors show in the removed panel.",
)
AUTOCORRELATIONS = Caption(
    "Those of the first section, with its display gain.",
    "the bands that follow the depth of the water fade all along the line.",
    "they remain, on the whole line or a part of it.",
)
SEMBLANCE = Caption(
    "How well the traces agree along each trial moveout.",
    "the slow, or curved, trend of the multiples goes, and that of the primaries stands out.",
    "the multiples' trend remains, or the primaries' weakens.",
)
CURVES = Caption(
    "Energy removed is that of the input over that of the input less the multiples. Where a point "
    "stands for several gathers, the band gives their range.",
    "curves that change slowly with the geology, low leakage, and nearly all traces converged.",
    "spikes, stretches with nothing removed, or many traces that did not converge.",
)
KEPT = Caption(
    "Made-up primaries were planted among the multiples of some gathers, which were then separated "
    "again. This is the share of their amplitude that came through.",
    "curves that stay near 100 %.",
    "a dip at the target's time, or a slope with offset, which would bend its AVO.",
)
FLIP = Caption(
    "The gather before and after, in place.",
    "multiples vanish and every other event stays still.",
    "a primary dims or changes shape where a multiple crosses it.",
)
LEAKAGE = Caption(
    "The correlation of what was kept with what was removed, over a few periods and traces. "
    "It fades where either is faint, as in the water column.",
    "pale, with scattered patches.",
    "strong bands along events. Red, up to 1, is an event split between the two: a multiple left "
    "in, or a primary taken out. Blue, down to -1, is a multiple subtracted too hard.",
)
PANELS = Caption(
    "All panels share one clip and one gain against time. Templates are first scaled to the size "
    "of the adapted multiples.",
    "the adapted multiples hold only events that a template has, and the noise holds no events.",
    "primaries show among the multiples or in the noise, or a template's events remain.",
)
PERIODICITY = Caption(
    "Both are of the gather with its display gain.",
    "the bands at the period of the multiples fade, and the spectrum keeps its shape.",
    "the bands remain, or the spectrum gains notches or loses its ends.",
)
CLOSE_UP = Caption(
    "One trace where its multiples are strongest, with the display gain. Each row of a filter is "
    "one tap, red where positive.",
    "the multiples follow the input only where it holds multiples, and the filters change slowly.",
    "the multiples follow every wiggle, and the filters jump at strong primaries.",
)
CONVERGENCE = Caption(
    "M+LFBF at every iteration, in a few traces. The objective and the gap are divided by the last "
    "objective, and each excess by its bound. A bound that is met is drawn at -6.",
    "the objective levels out, while the gap and each excess fall to about the tolerance.",
    "a curve is still high at the last iteration; raise solver.max_iterations.",
)
COMPARISON = Caption(
    "All panels and all settings share one clip and one gain against time.",
    "the difference holds only multiples that one setting left in, or noise.",
    "the difference or the removed part follows primaries, which one setting then harms.",
)
