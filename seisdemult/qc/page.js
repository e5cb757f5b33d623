// The controls that all the panels of a page share: the view, the clip and the zoom.
"use strict";

const panels = [...document.querySelectorAll(".panel")].map((element) => new Panel(element));
const viewButtons = [...document.querySelectorAll("button.view")];
const clipSlider = document.getElementById("clip");
const unzoomButton = document.getElementById("unzoom");
const readout = document.getElementById("readout");
const PAN = 0.2; // of what is shown, for one press of an arrow
let pointed = null; // the panel under the pointer, and the places in it
let view = 0;
let later = null;

function draw(some) {
  for (const panel of some) panel.draw(view, 2 ** clipSlider.value);
}

// What is on the screen is drawn at once, and the rest once the controls are still.
function refresh() {
  viewButtons.forEach((button, index) => button.setAttribute("aria-pressed", index === view));
  document.getElementById("clip-value").value = `${Math.round(100 * 2 ** clipSlider.value)} %`;
  unzoomButton.disabled = !zooms.size && !marks.size;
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
  marks.clear();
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

// These act on the panel that has the focus, or else on the one under the pointer.
const PANEL_KEYS = {
  i: (panel, places) => panel.zoomBy(2, places),
  o: (panel, places) => panel.zoomBy(0.5, places),
  ArrowLeft: (panel) => panel.panBy(-PAN, 0),
  ArrowRight: (panel) => panel.panBy(PAN, 0),
  ArrowUp: (panel) => panel.panBy(0, -PAN),
  ArrowDown: (panel) => panel.panBy(0, PAN),
};

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  KEYS[event.key]?.();
  const focused = panels.find((panel) => panel.canvas.matches(":focus-visible"));
  const panel = focused ?? pointed?.panel;
  const act = PANEL_KEYS[event.key] ?? PANEL_KEYS[event.key.toLowerCase()];
  const isArrow = event.key.startsWith("Arrow");
  // Until a panel is zoomed, the arrows scroll the page.
  if (!panel || !act || (isArrow && (!panel.isZoomed || event.target === clipSlider))) return;
  event.preventDefault();
  act(panel, focused ? undefined : pointed.places);
  refresh();
}

function onPointer(panel, event) {
  const places = event.type === "pointermove" && panel.placesOf(event);
  pointed = places ? { panel, places } : null;
  readout.hidden = !pointed;
  if (!pointed) return;
  readout.value = panel.readout(places);
  readout.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - readout.offsetWidth - 20), 0)}px`;
  readout.style.top = `${event.clientY + 18}px`;
}

// A warning's link chooses the view, and marks the trace, in the panel that it leads to.
function follow({ hash, dataset }) {
  const panel = panels.find(({ element }) => `#${element.id}` === hash);
  if (panel && dataset.column) panel.x.pointAt(+dataset.column);
  show(+(dataset.view ?? view));
}

// The samples are images, which can be read only once they have loaded.
addEventListener("load", () => {
  for (const panel of panels) {
    panel.listen({ onClick: () => panel.flips && show(view + 1), onZoom: refresh });
    for (const type of ["pointermove", "pointerleave"]) {
      panel.canvas.addEventListener(type, (event) => onPointer(panel, event));
    }
  }
  for (const link of document.querySelectorAll("aside a")) {
    link.addEventListener("click", () => follow(link));
  }
  viewButtons.forEach((button, index) => button.addEventListener("click", () => show(index)));
  clipSlider.addEventListener("input", refresh);
  unzoomButton.addEventListener("click", unzoom);
  document.addEventListener("keydown", onKey);
  addEventListener("resize", refresh);
  addEventListener("scroll", refresh);
  refresh();
  draw(panels);
});
