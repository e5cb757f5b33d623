// Lays the page out for A4. Paper cannot flip, so each frame gets a panel of its own.
"use strict";

let printedFrames = [];

addEventListener("beforeprint", () => {
  const flipping = panels.filter((panel) => panel.flips);
  for (const panel of flipping) panel.fixedView = 0;
  for (let frame = 1; frame < viewButtons.length && !document.body.matches(".paper"); frame++) {
    for (const { element } of flipping) {
      const copy = element.parentNode.appendChild(element.cloneNode(true));
      copy.removeAttribute("id");
      printedFrames.push(new Panel(copy, frame));
    }
  }
  document.body.classList.add("paper"); // a canvas must be drawn at the size that it will have
  draw([...panels, ...printedFrames]);
});

addEventListener("afterprint", () => {
  for (const { element } of printedFrames) element.remove();
  for (const panel of panels) panel.fixedView = null;
  printedFrames = [];
  document.body.classList.remove("paper");
  refresh();
});
