import base64
import io
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from seisdemult.qc.canvas import Picture
from seisdemult.qc.page import render
from seisdemult.qc.records import CloseUp, Curve, Exhibit, Key, Survey, TraceSection

HOSTILE = "<img src=x onerror=alert(1)>\"'&$\\frac{ \udcff"
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


def records(data, text="a"):
    count = len(data)
    across = Key("Offset", 25 * np.arange(count))
    section = TraceSection(data, data / 2, across, np.zeros(count), 0.004)
    close_up = CloseUp(0, [np.ones((3, data.shape[1]))], [[-1, 0, 1]], text)
    curve = Curve("Leakage", *np.full((3, count), np.nan))
    survey = Survey(
        [(text, text)], [(text, text)] * 3, "Primaries", True, section, text, across, [curve],
        [text], [text], text, text, text,
    )  # fmt: skip
    return survey, Exhibit(text, [text], text, section, [data, data], data / 4, close_up)


@pytest.fixture(scope="module")
def page():
    survey, exhibit = records(np.random.default_rng(0).normal(size=(20, 200)), HOSTILE)
    return render(survey, [lambda: exhibit]).decode()


def elements(page):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_text_is_escaped_and_nothing_is_fetched(page):
    assert "&lt;img src=x onerror" in page
    for tag, attributes in elements(page):
        assert "onerror" not in attributes
        assert attributes.get("src", "data:").startswith("data:"), tag
        assert attributes.get("href", "#").startswith("#"), tag
    assert not re.search(r"url\(|@import|https?:", page)


def test_every_figure_says_what_good_and_bad_look_like(page):
    figures = re.findall("<figure>.*?</figure>", page, re.DOTALL)
    assert len(figures) == 7
    assert all("Good:" in figure and "Bad:" in figure for figure in figures)


def test_the_frames_of_a_flip_differ_only_in_their_data_and_title(page):
    sources = {one["alt"]: one["src"] for tag, one in elements(page) if tag == "img"}
    before, after = (
        np.array(Image.open(io.BytesIO(base64.b64decode(sources[f"gather 1 {side}"][22:]))))
        for side in ("before", "after")
    )
    assert np.array_equal(before[30:, :68], after[30:, :68])
    assert np.array_equal(before[-48:], after[-48:])
    contrast = after[50:-60, 80:-30].std() / before[50:-60, 80:-30].std()
    assert contrast == pytest.approx(0.5, abs=0.03)


def test_a_picture_gives_up_shades_to_keep_within_its_bytes():
    noise = np.random.default_rng(0).integers(0, 256, (600, 1400), np.uint8)
    picture = Picture("noise", Image.fromarray(noise))
    assert len(picture.png(250_000)) <= 250_000 < len(picture.png())


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("data", [np.zeros((1, 1)), np.array([[np.nan, np.inf, 1e30, 0.0]] * 2)])
def test_degenerate_gathers_are_drawn(data):
    survey, exhibit = records(data)
    names = []
    render(replace(survey, has_noise=False), [lambda: exhibit], lambda name, _: names.append(name))
    assert len(set(names)) == 9


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_a_click_or_a_key_flips_in_place(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    probe = """<script>
    const pair = document.querySelector("#gather-1 .flip"), seen = [];
    function look() {
      const shown = [...pair.children].filter((i) => getComputedStyle(i).visibility == "visible");
      seen.push(shown.map((i) => `${i.alt}@${i.x},${i.y},${i.naturalWidth}`).join("+"));
    }
    addEventListener("load", () => {
      look();
      pair.click();
      look();
      document.dispatchEvent(new KeyboardEvent("keydown", { key: "f" }));
      look();
      document.title = seen.join(";");
    });
    </script>"""
    Path("page.html").write_text(page + probe, encoding="utf-8")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += [f"user-data-dir={Path('profile').resolve()}"] + ["no-sandbox"] * (os.geteuid() == 0)
    arguments = [CHROMIUM, *(f"--{flag}" for flag in flags), Path("page.html").resolve().as_uri()]
    dom = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = [one.split("@") for one in re.search("<title>(.*?)</title>", dom)[1].split(";")]
    assert [name for name, _ in seen] == ["gather 1 before", "gather 1 after", "gather 1 before"]
    assert len({place for _, place in seen}) == 1
    assert seen[0][1].endswith(",700")
