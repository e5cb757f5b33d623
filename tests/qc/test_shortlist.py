import pytest

from seisdemult.qc.notes import NotedPiece, PieceNotes
from seisdemult.qc.shortlist import Shortlist
from seisdemult.report.totals import Totals


def piece(continues=False, ends_gather=True, leakage=0.1):
    counts = Totals(traces=100, processed=100, energy_before=2, energy_after=1)
    return NotedPiece(1, 1, continues, ends_gather, counts, PieceNotes(leakage=leakage))


@pytest.mark.parametrize(("samples", "pieces"), [(16, 40), (3000, 4)])
def test_a_long_gather_is_shown_in_part(samples, pieces):
    shortlist = Shortlist(samples, traces=100_000, keyed=True)
    for number in range(1000):
        shortlist.add(piece(continues=number > 0, ends_gather=number == 999))
    assert [len(shown.numbers) for shown in shortlist.choices()] == [pieces] * 3


def test_a_survey_that_worsens_steadily_keeps_few_candidates():
    shortlist = Shortlist(1000, traces=None, keyed=True)
    kept = [shortlist.add(piece(leakage=number / 20_000)) for number in range(10_000)]
    assert sum(kept) < 100
    shown = shortlist.choices()
    assert all(kept[number] for one in shown for number in one.numbers)
    assert (shown[-1].reasons, shown[-1].numbers[0] >= 9800) == (["Most leakage"], True)


def test_the_gather_with_least_removed_is_the_very_least():
    shortlist = Shortlist(1000, traces=3000, keyed=True)
    for number in range(30):
        one = piece()
        counts = one.counts.model_copy(update={"energy_after": 1 + 1e-3 * (number == 7)})
        shortlist.add(one._replace(counts=counts))
    [least] = [one for one in shortlist.choices() if "Least energy removed" in one.reasons]
    assert least.numbers == [7]
