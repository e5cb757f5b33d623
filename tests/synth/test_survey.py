from pathlib import Path

import numpy as np
import pytest
import segyio

from seisdemult.errors import ConfigError, OutputError
from seisdemult.synth import model_gather, write_papers, write_survey

SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"
SMALL = {"gathers": 2, "traces": 5, "samples": 64}


def read(path, *fields):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:], *(file.attributes(field)[:] for field in fields)


def test_the_files_hold_the_modelled_shots(tmp_path):
    write_survey(tmp_path, seed=4, **SMALL)
    su = segyio.su
    values, shots, offsets, sx, gx = read(tmp_path / "data.sgy", su.fldr, su.offset, su.sx, su.gx)
    assert np.array_equal(values[5:], model_gather(4, traces=5, samples=64, shot=1).data)
    assert list(shots) == [101] * 5 + [102] * 5
    assert np.allclose((sx - gx) / 10, offsets, atol=0.6)


def test_sample_data_are_the_default_output(tmp_path):
    paths = write_survey(tmp_path)
    assert sum(path.stat().st_size for path in paths) < 4e6
    for path in paths[:-1]:
        assert np.allclose(read(path)[0], read(SAMPLE_DATA / path.name)[0], atol=1e-4)
    assert paths[-1].read_text() == (SAMPLE_DATA / "config.yaml").read_text()


def test_an_existing_file_is_kept_unless_asked(tmp_path):
    (tmp_path / "srme.sgy").write_text("mine")
    with pytest.raises(OutputError, match=r"srme\.sgy exists"):
        write_survey(tmp_path, **SMALL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    write_survey(tmp_path, overwrite=True, **SMALL)
    assert read(tmp_path / "srme.sgy")[0].shape == (10, 64)


def test_a_refused_model_leaves_no_file(tmp_path):
    with pytest.raises(ConfigError, match="samples is 2"):
        write_survey(tmp_path / "new", samples=2)
    assert not list(tmp_path.iterdir())


def test_the_papers_multiples_are_their_templates_through_boxcars(tmp_path):
    write_papers(tmp_path, seed=2, traces=3, samples=300, noise=0.1)
    names = "data", "template_1", "template_2", "true_primaries", "true_multiples"
    data, first, second, primaries, multiples = (read(tmp_path / f"{it}.sgy")[0] for it in names)
    weight = 0.5 + 0.4 * np.cos(2 * np.pi * np.arange(300) / 300)
    expected = weight * np.convolve(first[0], np.ones(10) / 10)[5:305]
    expected += (1 - weight) * np.convolve(second[0], np.ones(14) / 14)[7:307]
    assert np.allclose(multiples, expected, atol=1e-5)
    assert np.linalg.norm(multiples) == pytest.approx(np.linalg.norm(primaries))
    assert np.std(data - primaries - multiples) == pytest.approx(0.1, rel=0.1)
