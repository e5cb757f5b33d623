from benchmarks import prediction


def test_the_benchmark_still_runs(capsys):
    prediction.quality(depths=[120], shots=36, channels=20, samples=128)
    prediction.size(counts=[3], channels=16, samples=400)
    printed = capsys.readouterr().out
    assert printed.count("\n| --- |") == 2
    assert "nan" not in printed
