"""The benchmark of the bounds still runs. Its figures are not judged here."""

from benchmarks import bounds


def test_a_quick_run_prints_both_tables_and_draws_the_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["bounds", "--quick", "--figure", str(tmp_path / "a.png")])
    bounds.main()
    assert capsys.readouterr().out.count("\n| --- |") == 2
    assert (tmp_path / "a.png").stat().st_size > 10_000
