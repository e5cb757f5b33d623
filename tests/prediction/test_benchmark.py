from benchmarks import prediction


def test_the_benchmark_still_runs(capsys):
    prediction.quality(depths=[120], shots=36, channels=20, samples=128)
    prediction.shallow([1], [60], [40], shots=9, channels=12, samples=128)
    prediction.size(counts=[3], channels=16, samples=400)
    printed = capsys.readouterr().out
    assert printed.count("\n| --- |") == 3
    assert "nan" not in printed
