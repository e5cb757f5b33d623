// One pair of axes on a canvas. It is drawn at the size that it has, so its labels stay readable.
"use strict";

const MARGINS = { left: 56, right: 8, top: 7, bottom: 38 };
const LEAST_DRAG = 6; // pixels; less is a click

class Panel {
  // A panel that is given a `fixedView` shows only that frame, as on paper.
  constructor(element, fixedView = null) {
    Object.assign(this, { element, fixedView });
    const plot = JSON.parse(element.dataset.plot);
    this.x = new Axis(plot.x);
    this.y = new Axis(plot.y);
    this.frames = plot.frames;
    this.lines = plot.lines;
    this.canvas = element.querySelector("canvas");
    this.title = element.querySelector("b");
    this.canvas.classList.toggle("flips", this.flips);
    this.drawn = "";
  }

  get flips() {
    return this.frames.length > 1;
  }

  // The part of the canvas inside the axes.
  get box() {
    const width = this.canvas.clientWidth - MARGINS.left - MARGINS.right;
    const height = this.canvas.clientHeight - MARGINS.top - MARGINS.bottom;
    return { ...MARGINS, width: Math.max(width, 1), height: Math.max(height, 1) };
  }

  get isOnScreen() {
    const { top, bottom } = this.canvas.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  }

  // It does nothing if nothing that shows here has changed.
  draw(view, clip) {
    const frame = (this.frame = this.frames[this.flips ? (this.fixedView ?? view) : 0]);
    const mark = marks.get(this.x.link);
    const [box, scale] = [this.box, devicePixelRatio];
    const ownClip = frame?.colours === "seismic" && clip;
    const state = JSON.stringify([frame, ownClip, this.x.shown, this.y.shown, box, scale, mark]);
    if (state === this.drawn) return;
    this.drawn = state;

    const device = (length) => Math.max(Math.round(length * scale), 1);
    this.canvas.width = device(this.canvas.clientWidth);
    this.canvas.height = device(this.canvas.clientHeight);
    const context = this.canvas.getContext("2d");
    context.scale(scale, scale);
    drawAxes(context, box, this.x, this.y, !frame);
    if (frame) {
      this.title.textContent = this.title.title = this.canvas.ariaLabel = frame.title;
      this.element.querySelectorAll(".scale output").forEach((label, end) => {
        label.value = inFigures(frame.ends[end] * (ownClip || 1), 2);
      });
      const size = [device(box.width), device(box.height)];
      const image = paint(frame, this.x.shown, this.y.shown, ...size, clip);
      context.putImageData(image, device(box.left), device(box.top));
    }
    context.rect(box.left, box.top - 3, box.width, box.height + 6); // with room for a dot
    context.clip();
    for (const line of this.lines) this.drawLine(context, line);
    if (mark !== undefined) this.drawMark(context, mark);
  }

  // Two rules, which leave the trace between them to be seen.
  drawMark(context, column) {
    const { left, top, width, height } = this.box;
    context.fillStyle = "#e08a00";
    for (const edge of [column - 0.5, column + 0.5]) {
      context.fillRect(left + this.x.place(edge) * width - 0.75, top, 1.5, height);
    }
  }

  // Where a pointer lies inside the axes, from 0 to 1 along each; null if it lies outside.
  placesOf({ clientX, clientY }) {
    const [corner, box] = [this.canvas.getBoundingClientRect(), this.box];
    const across = (clientX - corner.left - box.left) / box.width;
    const down = (clientY - corner.top - box.top) / box.height;
    return Math.min(across, down) >= 0 && Math.max(across, down) <= 1 ? [across, down] : null;
  }

  // The values under a pointer, in words.
  readout([across, down]) {
    const fraction = ({ shown: [from, to] }, place) => from + place * (to - from);
    const words = [`${this.x.label}: ${this.x.labelAt(across)}`];
    if (this.frame) {
      const value = valueOf(this.frame, fraction(this.x, across), fraction(this.y, down));
      words.push(`${this.y.label}: ${this.y.labelAt(down)}`);
      words.push(`about ${inFigures(value, 2)} (${this.frame.unit})`);
    }
    for (const { label, values } of this.lines) {
      const value = values[Math.floor(fraction(this.x, across) * values.length)] ?? null;
      if (value !== null) words.push(`${label || this.y.label}: ${inFigures(value)}`);
    }
    return words.join(" · ");
  }

  // About the middle of what is shown, or about the pointer.
  zoomBy(factor, [across, down] = [0.5, 0.5]) {
    this.x.zoomTo(across - across / factor, across + (1 - across) / factor);
    this.y.zoomTo(down - down / factor, down + (1 - down) / factor);
  }

  panBy(across, down) {
    this.x.zoomTo(across, 1 + across);
    this.y.zoomTo(down, 1 + down);
  }

  get isZoomed() {
    return [this.x, this.y].some(({ shown: [from, to] }) => to - from < 1);
  }

  drawLine(context, { colour, values, band, dots }) {
    const { left, top, width, height } = this.box;
    const x = (index) => left + this.x.placeOfFraction((index + 0.5) / values.length) * width;
    const y = (value) => top + this.y.place(value) * height;
    const [path, marks, range] = [new Path2D(), new Path2D(), new Path2D()];
    values.forEach((value, index) => {
      if (value === null) return;
      if (values[index - 1] === null) path.moveTo(x(index), y(value));
      path.lineTo(x(index), y(value));
      if (dots) {
        marks.moveTo(x(index), y(value));
        marks.arc(x(index), y(value), 2.5, 0, 2 * Math.PI);
      }
      if (band) {
        const [least, most] = band.map((edge) => y(edge[index]));
        range.rect(x(index - 0.5), most, x(index + 1) - x(index), least - most);
      }
    });
    context.fillStyle = context.strokeStyle = colour;
    context.lineWidth = 1.2;
    context.lineJoin = "round";
    context.stroke(path);
    context.fill(marks);
    context.globalAlpha = 0.2;
    context.fill(range);
    context.globalAlpha = 1;
  }

  // A drag zooms to its box, or pans with Shift.
  listen({ onClick, onZoom }) {
    const outline = Object.assign(document.createElement("div"), { className: "outline" });
    let start = null;
    this.canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      start = event;
      if (event.isTrusted) this.canvas.setPointerCapture(event.pointerId);
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (!start || start.shiftKey) return;
      Object.assign(outline.style, {
        left: `${Math.min(start.clientX, event.clientX)}px`,
        top: `${Math.min(start.clientY, event.clientY)}px`,
        width: `${Math.abs(start.clientX - event.clientX)}px`,
        height: `${Math.abs(start.clientY - event.clientY)}px`,
      });
      document.body.append(outline);
    });
    const finish = (event) => {
      if (start && event.type === "pointerup") (this.drag(start, event) ? onZoom : onClick)();
      start = null;
      outline.remove();
    };
    this.canvas.addEventListener("pointerup", finish);
    this.canvas.addEventListener("pointercancel", finish);
  }

  // Returns whether the pointer moved. A level or an upright drag zooms one axis alone.
  drag(start, end) {
    const [corner, box] = [this.canvas.getBoundingClientRect(), this.box];
    const sides = [
      [this.x, start.clientX, end.clientX, corner.left + box.left, box.width],
      [this.y, start.clientY, end.clientY, corner.top + box.top, box.height],
    ].filter(([, from, to]) => Math.abs(to - from) >= LEAST_DRAG);
    for (const [axis, from, to, origin, length] of sides) {
      const place = (pixel) => Math.min(Math.max((pixel - origin) / length, 0), 1);
      const [low, high] = [place(Math.min(from, to)), place(Math.max(from, to))];
      if (start.shiftKey) axis.zoomTo((from - to) / length, 1 + (from - to) / length);
      else if (high > low) axis.zoomTo(low, high);
    }
    return sides.length > 0;
  }
}
