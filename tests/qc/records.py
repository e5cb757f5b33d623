"""Small records for the pages."""

import numpy as np

from seisdemult.qc.pointers import Lead
from seisdemult.qc.records import (
    CloseUp,
    Curve,
    EnergyShare,
    Exhibit,
    Fact,
    KeptCurve,
    Key,
    Survey,
    TraceSection,
)

HOSTILE = "<img src=x onerror=alert(1)>\"'&$\\frac{ \udcff"
NOISE = np.random.default_rng(0).normal(size=(20, 200))


def section(data):
    """What is left after is half of the data."""
    across = Key("Offset", 25 * np.arange(len(data)))
    return TraceSection(data, data / 2, across, np.zeros(len(data)), 0.004)


def records(data, text="a", gathers=3):
    survey = Survey(
        facts=[Fact("Energy removed", "10.25 dB", "where the multiples are"), Fact(*[text] * 3)],
        shares=[EnergyShare(text, 0.5, text)],
        files=[(text, text)] * 3,
        after="Primaries",
        has_noise=True,
        parts=[text],
        sections={text: section(data)},
        about_sections=text,
        along=Key("CDP", np.arange(gathers)),
        curves=[Curve("Leakage", *np.full((3, gathers), np.nan))],
        kept=[KeptCurve("Time (s)", np.array([0.5, 1.5, 2.5]), np.array([0.9, np.nan, 1.02]))],
        warnings=[text],
        leads={text: Lead(1, "excess_noise", "noise")},
        remarks=[text],
        settings=text,
        header_text=text,
    )
    close_up = CloseUp(0, [np.ones((3, data.shape[1]))], [[-1, 0, 1]], text)
    return survey, Exhibit(
        text,
        [text],
        text,
        section(data),
        [data, data],
        data / 4,
        close_up,
        worst={"excess_noise": len(data) // 4},
    )


def near(survey):
    return next(iter(survey.sections.values()))
