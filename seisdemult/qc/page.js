// The controls that all the panels of a page share: the view, the clip and the zoom.
"use strict";

const panels = [...document.querySelectorAll(".panel")].map((element) => new Panel(element));
const viewButtons = [...document.querySelectorAll("button.view")];
const clipSlider = document.getElementById("clip");
const unzoomButton = document.getElementById("unzoom");
let view = 0;
let later = null;

function draw(some) {
  for (const panel of some) panel.draw(view, 2 ** clipSlider.value);
}

// What is on the screen is drawn at once, and the rest once the controls are still.
function refresh() {
  viewButtons.forEach((button, index) => button.setAttribute("aria-pressed", index === view));
  document.getElementById("clip-value").value = `${Math.round(100 * 2 ** clipSlider.value)} %`;
  unzoomButton.disabled = !zooms.size;
  draw(panels.filter((panel) => panel.isOnScreen));
  clearTimeout(later);
  later = setTimeout(drawOneByOne, 400, 0);
}

function drawOneByOne(index) {
  draw(panels.slice(index, index + 1));
  if (index < panels.length) later = setTimeout(drawOneByOne, 0, index + 1);
}

function show(next) {
  view = (next + viewButtons.length) % viewButtons.length;
  refresh();
}

function unzoom() {
  zooms.clear();
  refresh();
}

function changeClip(octaves) {
  clipSlider.valueAsNumber += octaves;
  refresh();
}

const KEYS = {
  f: () => show(view + 1),
  F: () => show(view - 1),
  Escape: unzoom,
  "-": () => changeClip(-0.5),
  "+": () => changeClip(0.5),
  "=": () => changeClip(0.5),
};
viewButtons.slice(0, 9).forEach((_, index) => (KEYS[index + 1] = () => show(index)));

// The samples are images, which can be read only once they have loaded.
addEventListener("load", () => {
  for (const panel of panels) {
    panel.listen({ onClick: () => panel.flips && show(view + 1), onZoom: refresh });
  }
  viewButtons.forEach((button, index) => button.addEventListener("click", () => show(index)));
  clipSlider.addEventListener("input", refresh);
  unzoomButton.addEventListener("click", unzoom);
  document.addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey)) KEYS[event.key]?.();
  });
  addEventListener("resize", refresh);
  addEventListener("scroll", refresh);
  addEventListener("beforeprint", () => draw(panels));
  refresh();
  draw(panels);
});
