import io
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import unescape
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from seisdemult.qc import figures, page
from seisdemult.qc.comparison import ComparedGather, Variant, render_comparison
from seisdemult.qc.pictures import pictures
from tests.qc.records import HOSTILE, NOISE, records, section

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
# It works the controls, and notes what the first gather's panels show after each step.
PROBE = """<script>addEventListener("load", () => {
  const [flip, leakage, input] = panels.filter((one) => one.canvas.closest("#gather-1"));
  const key = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
  function drag(from, to, shiftKey = false) {
    const corner = flip.canvas.getBoundingClientRect(), box = flip.box;
    for (const [type, at] of [["pointerdown", from], ["pointerup", to]]) {
      const clientX = corner.left + box.left + at * box.width;
      const clientY = corner.top + box.top + at * box.height;
      flip.canvas.dispatchEvent(new PointerEvent(type, { clientX, clientY, shiftKey }));
    }
  }
  function shade(panel, across, down) {
    const { left, top, width, height } = panel.box;
    const at = [left + across * width, top + down * height].map((one) => one * devicePixelRatio);
    return panel.canvas.getContext("2d").getImageData(...at, 1, 1).data[0];
  }
  const seen = {};
  function look(step) {
    draw(panels);
    const shades = [[0.1, 0.1], [0.9, 0.1], [0.1, 0.9]].map((at) => shade(flip, ...at));
    seen[step] = {
      title: flip.title.textContent,
      shades,
      times: input.y.ticks(4).map(([, label]) => +label),
      leakage: shade(leakage, 0.1, 0.1),
    };
  }
  look("start");
  drag(0.5, 0.5); look("click");
  key("-"); key("-"); look("clip");
  key("f"); key("+"); key("+"); look("key");
  drag(0, 0.4); look("zoom");
  drag(0.9, -0.6, true); look("pan");
  key("Escape"); look("out");
  const over = (across, down) => {
    const corner = flip.canvas.getBoundingClientRect(), box = flip.box;
    const clientX = corner.left + box.left + across * box.width;
    const clientY = corner.top + box.top + down * box.height;
    flip.canvas.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
  };
  over(0.01, 0.01); key("i"); key("i"); look("in");
  seen.readout = document.getElementById("readout").value;
  for (let press = 0; press < 20; press++) key("ArrowRight");
  look("right");
  key("Escape");
  seen.bar = [...flip.element.querySelectorAll(".scale output")].map((label) => label.value);
  document.querySelector("aside.warnings a").click();
  seen.link = [location.hash, marks.get(input.x.link)];
  dispatchEvent(new Event("beforeprint"));
  const titles = () => [...flip.element.parentNode.querySelectorAll("b")].map((b) => b.textContent);
  seen.paper = titles();
  dispatchEvent(new Event("afterprint"));
  draw(panels);
  seen.screen = titles();
  seen.tile = document.querySelector(".facts dd").getBoundingClientRect().height;
  seen.overflow = document.documentElement.scrollWidth - innerWidth;
  seen.pixels = flip.canvas.width / devicePixelRatio / flip.canvas.clientWidth;
  document.title = JSON.stringify(seen);
});</script>"""


def rendered(data, text="a", **options):
    survey, exhibit = records(data, text, **options)
    return page.render(survey, [lambda: exhibit]).decode()


def comparison():
    variants = [Variant(HOSTILE, {HOSTILE: HOSTILE}, [HOSTILE])] * 2
    gather = ComparedGather(HOSTILE, section(NOISE), [NOISE, NOISE / 2])
    return render_comparison(variants, [gather], [(HOSTILE, HOSTILE)], HOSTILE).decode()


@pytest.mark.parametrize("make", [lambda: rendered(NOISE, HOSTILE), comparison])
def test_text_is_escaped_and_nothing_is_fetched(make):
    html, elements = make(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda _, attributes: elements.append(dict(attributes))
    parser.feed(html)
    assert "&lt;img src=x onerror" in html
    for attributes in elements:
        assert "onerror" not in attributes
        assert attributes.get("src", "data:").startswith("data:")
        assert attributes.get("href", "#").startswith("#")
    assert not re.search(r"url\(|@import|https?:", html)


def test_every_figure_says_what_good_and_bad_look_like():
    found = re.findall("<figure.*?</figure>", rendered(NOISE), re.DOTALL)
    assert len(found) == 10
    assert all("Good:" in figure and "Bad:" in figure for figure in found)


def test_a_lone_gather_has_no_curves():
    assert "survey-curves" in rendered(NOISE, gathers=2)
    assert "survey-curves" not in rendered(NOISE, gathers=1)


def test_the_page_keeps_to_its_size_and_says_what_that_cost(monkeypatch):
    data = np.random.default_rng(0).normal(size=(300, 1000))
    assert "fewer samples" not in rendered(data)
    monkeypatch.setattr(page, "RASTER_BYTES", 400_000)
    html = rendered(data)
    assert "fewer samples" in html
    assert len(html) < 1.6 * 400_000


def test_the_saved_frames_of_a_flip_differ_only_in_their_data_and_title():
    survey, exhibit = records(NOISE)
    saved = dict(pictures(figures.GatherFigures(exhibit, survey, "g").flip()))
    before, after = (
        np.array(Image.open(io.BytesIO(saved[f"g-{side}.png"])).convert("L"))
        for side in ("before", "after")
    )
    assert np.array_equal(before[30:, :40], after[30:, :40])
    assert np.array_equal(before[-36:], after[-36:])
    contrast = after[50:-60, 80:-120].std() / before[50:-60, 80:-120].std()
    assert contrast == pytest.approx(0.5, abs=0.03)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("data", [np.zeros((1, 1)), np.array([[np.nan, np.inf, 1e30, 0.0]] * 2)])
def test_degenerate_gathers_are_drawn(data):
    survey, exhibit = records(data)
    names = []
    page.render(replace(survey, has_noise=False), [lambda: exhibit], lambda *png: names.append(png))
    assert len(dict(names)) == 12


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_the_controls_work_on_a_narrow_screen(tmp_path):
    data = np.ones((20, 250))
    data[10:] *= -0.5  # the right half
    data[:, 125:] *= -1  # the lower half
    file = tmp_path / "page.html"
    file.write_text(rendered(data) + PROBE, encoding="utf-8")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update", "window-size=500,900"]
    flags += [f"user-data-dir={tmp_path / 'profile'}"] + ["no-sandbox"] * (os.geteuid() == 0)
    arguments = [CHROMIUM, *(f"--{flag}" for flag in flags), file.as_uri()]
    dom = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(unescape(re.search("<title>(.*?)</title>", dom)[1]))

    def values(step):
        return pytest.approx([1 - shade / 127.5 for shade in seen[step]["shades"]], abs=0.04)

    assert (seen["start"]["title"], values("start")) == ("Before: input", [1, -0.5, -1])
    assert (seen["click"]["title"], values("click")) == ("After: primaries", [0.5, -0.25, -0.5])
    assert values("clip") == [1, -0.5, -1]
    assert seen["clip"]["leakage"] == seen["start"]["leakage"]
    assert values("zoom") == [1, 1, 1]
    assert max(seen["zoom"]["times"]) <= 0.4 < max(seen["start"]["times"])
    assert values("pan") == [0.5, 0.5, 0.5]
    assert seen["key"] == seen["out"] == seen["start"]
    assert (values("in"), values("right")) == ([1, 1, 1], [-0.5, -0.5, -0.5])
    assert seen["readout"] == "Offset: 0 · Time (s): 0.008 · about 1 (file units, gained)"
    assert seen["bar"] == ["-1", "1"]
    assert seen["link"] == ["#gather-1-noise", 5]
    assert (seen["paper"], seen["screen"]) == (
        ["Before: input", "After: primaries"],
        ["Before: input"],
    )
    assert seen["tile"] < 40  # one line
    assert seen["overflow"] <= 0
    assert seen["pixels"] == pytest.approx(1, abs=0.01)  # so labels are not shrunk
