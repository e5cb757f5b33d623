from itertools import pairwise

import numpy as np
import pytest

from seisdemult.config.load import load_job
from seisdemult.inputs.cutting import cut_spans, span_holding
from seisdemult.inputs.files import Inputs
from seisdemult.separation.pieces import Grid
from seisdemult.separation.span import Separator
from tests.job.survey import run_here, stage, take, values_of


def outline(span):
    pieces = [(one.at, len(one.data), one.ends_gather) for one in span.pieces]
    return span.number, pieces, span.checksum()


@pytest.mark.parametrize("seed", range(8))
def test_any_span_can_be_cut_alone_and_all_cover_the_file_once(seed):
    rng = np.random.default_rng(seed)
    sizes = np.exp(rng.uniform(2, 8, 12)).astype(int)
    stage(sizes, samples=8, gather={"key": "fldr"})
    job, grid = load_job("job.yaml"), Grid(8)
    with Inputs(job) as inputs:
        spans = list(cut_spans(inputs, job.gather))
        assert len(spans) == grid.spans(sum(sizes))
        for span in spans[::-1]:
            (alone,) = cut_spans(inputs, job.gather, span.number, span.number + 1)
            assert outline(alone) == outline(span)
            assert span.traces <= grid.length + 2 * grid.reach
            for _, piece in (span.outputs[0], span.outputs[-1]):
                assert span_holding(inputs, job.gather, piece.at.trace).number == span.number
    pieces = [piece for span in spans for _, piece in span.outputs]
    ends = np.cumsum([piece.own_traces for piece in pieces])
    assert [piece.at.trace for piece in pieces] == [0, *ends[:-1]]
    assert list(ends[[piece.ends_gather for piece in pieces]]) == list(np.cumsum(sizes))
    assert all(one.ends_gather != after.at.continues for one, after in pairwise(pieces))
    assert all(len(one.data) in range(64, 161) for one in pieces if one.at.continues)


def test_a_trial_separates_the_neighbours_that_the_full_run_does(monkeypatch):
    groups, solved, separate = [], [], Separator.separate

    def watched(separator, pieces, wanted, listener, **options):
        groups.append([piece.data.tobytes() for piece in pieces])
        solved.append(sum(wanted))
        return separate(separator, pieces, wanted, listener, **options)

    monkeypatch.setattr(Separator, "separate", watched)
    stage([100] * 30, samples=32, workers=1)
    run_here()
    whole, full = values_of("m.sgy"), groups.copy()
    assert [len(group) for group in full] == [10, 9, 11]
    take("p.sgy", "m.sgy")
    groups.clear()
    run_here("gather.select=103,125")
    assert groups == [full[0], full[2]]
    assert solved == [10, 9, 11, 1, 1]
    assert np.array_equal(values_of("m.sgy"), whole[np.r_[200:300, 2400:2500]])
