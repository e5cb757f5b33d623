// The axes of a panel: their zoom, their ticks and their labels.
"use strict";

const WHOLE = [0, 1];
const zooms = new Map(); // for each link, the part of its axes that is shown, as fractions
const marks = new Map(); // for each link, the place that a warning points at
const WIDEST_AROUND_A_MARK = 80; // traces

class Axis {
  constructor(description) {
    Object.assign(this, description);
    this.link ||= Symbol();
    // Where a few gathers stand side by side, each is named once, at its middle.
    const starts = [...this.keys.keys()].filter((at) => !at || this.keys[at] !== this.keys[at - 1]);
    this.middles = starts.map((at, run) => (at + (starts[run + 1] ?? this.keys.length) - 1) / 2);
  }

  // The value at a place in the shown part, from 0 to 1.
  valueAt(place) {
    const [from, to] = this.shown;
    return this.first + (from + place * (to - from)) * (this.last - this.first);
  }

  labelAt(place) {
    const [value, span] = [this.valueAt(place), Math.abs(this.valueAt(1) - this.valueAt(0))];
    if (!this.keys.length) return inSteps(value, span / 200);
    return String(this.keys[Math.min(Math.max(Math.round(value), 0), this.keys.length - 1)]);
  }

  // Mark one trace, and show few enough around it to tell it apart.
  pointAt(column) {
    zooms.delete(this.link);
    marks.set(this.link, column);
    const half = WIDEST_AROUND_A_MARK / 2;
    if (this.keys.length > 2 * half) this.zoomTo(this.place(column - half), this.place(column + half));
  }

  get shown() {
    return zooms.get(this.link) ?? WHOLE;
  }

  // Where a fraction of the whole axis lies in the shown part, from 0 to 1.
  placeOfFraction(fraction) {
    const [from, to] = this.shown;
    return (fraction - from) / (to - from);
  }

  place(value) {
    return this.placeOfFraction((value - this.first) / (this.last - this.first));
  }

  // Show what now lies between two places, which may reach beyond 0 and 1 to pan.
  zoomTo(start, end) {
    const [from, to] = this.shown;
    const span = Math.min(Math.max((end - start) * (to - from), 1e-4), 1);
    const first = Math.min(Math.max(from + start * (to - from), 0), 1 - span);
    zooms.set(this.link, [first, first + span]);
  }

  // At most about `most` ticks, each as its value and its label.
  ticks(most) {
    const ends = [this.valueAt(0), this.valueAt(1)];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    if (this.keys.length) {
      const isShown = (at) => at >= low && at <= high;
      const every = roundStep(Math.max(this.middles.filter(isShown).length / Math.max(most, 1), 1));
      const named = this.middles.filter((at, run) => isShown(at) && run % every === 0);
      return named.map((at) => [at, String(this.keys[Math.floor(at)])]);
    }
    const [step, ticks] = [roundStep((high - low) / Math.max(most, 1)), []];
    for (let count = Math.ceil(low / step); count * step <= high; count++) {
      const value = count * step + 0; // adding 0 clears the sign of -0
      ticks.push([value, inSteps(value, step)]);
    }
    return ticks;
  }

  get longestLabel() {
    return this.keys.reduce((most, key) => Math.max(most, String(key).length), 4);
  }
}

// A number with the digits that tell apart values a step away.
function inSteps(value, step) {
  if (value && (step < 1e-4 || Math.abs(value) >= 1e6)) return inFigures(value);
  return value.toFixed(Math.min(Math.max(-Math.floor(Math.log10(step)), 0), 4));
}

function inFigures(value, figures = 3) {
  const [rounded, size] = [+value.toPrecision(figures), Math.abs(value)];
  return size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
}

// The least of 1, 2 and 5 times a power of ten that is no smaller than `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

function drawAxes(context, box, x, y, withGrid) {
  const { left, top, width, height } = box;
  const rule = (colour, ...rectangle) => {
    context.fillStyle = colour;
    context.fillRect(...rectangle.map(Math.round));
    context.fillStyle = "#1c2530";
  };
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";

  context.textAlign = "center";
  for (const [value, label] of x.ticks(width / (7 * x.longestLabel + 22))) {
    const at = left + x.place(value) * width;
    if (withGrid) rule("#e8ebef", at, top, 1, height);
    rule("#777", at, top + height, 1, 4);
    const rightmost = left + width + box.right - context.measureText(label).width / 2;
    context.fillText(label, Math.min(at, rightmost), top + height + 13);
  }
  context.fillText(x.label, left + width / 2, top + height + 29);

  context.textAlign = "right";
  for (const [value, label] of y.ticks(Math.max(height / 44, 4))) {
    const at = top + y.place(value) * height;
    if (withGrid) rule("#e8ebef", left, at, width, 1);
    rule("#777", left - 4, at, 4, 1);
    context.fillText(label, left - 6, at);
  }
  context.save();
  context.translate(7, top + height / 2);
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(y.label, 0, 0);
  context.restore();

  context.strokeStyle = "#777";
  context.lineWidth = 1;
  context.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
}
