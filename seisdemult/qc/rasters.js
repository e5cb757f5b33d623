// Turns the samples that the page holds as hidden images into pixels, at any zoom and clip.
"use strict";

const decoded = new Map();

// Undoes the coding of embedding.py.
const VALUE_OF_CODE = Float32Array.from({ length: 256 }, (_, code) => {
  const [knee, top, zero] = ["knee", "top", "zeroCode"].map((key) => +document.body.dataset[key]);
  return knee * Math.sinh(((code - zero) / zero) * Math.asinh(top / knee));
});

// Each runs from -1 to 1, as 256 opaque pixels.
const GREY = palette([[255, 255, 255], [0, 0, 0]]);
const BLUE_TO_RED = palette([
  [5, 48, 97], [67, 147, 195], [247, 247, 247], [214, 96, 77], [103, 0, 31],
]);

function palette(stops) {
  const bytes = new Uint8ClampedArray(4 * 256).fill(255);
  for (let shade = 0; shade < 256; shade++) {
    const at = (shade / 255) * (stops.length - 1);
    const below = Math.min(Math.floor(at), stops.length - 2);
    const [from, to] = stops.slice(below);
    bytes.set(from.map((value, index) => value + (at - below) * (to[index] - value)), 4 * shade);
  }
  return new Uint32Array(bytes.buffer);
}

function samplesOf(id) {
  if (!decoded.has(id)) {
    const image = document.getElementById(id);
    const [columns, rows] = [image.naturalWidth, image.naturalHeight];
    const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    const context = canvas.getContext("2d", { willReadFrequently: true });
    context.drawImage(image, 0, 0);
    const pixels = context.getImageData(0, 0, columns, rows).data;
    const codes = new Uint8Array(columns * rows);
    for (let index = 0; index < codes.length; index++) codes[index] = pixels[4 * index];
    decoded.set(id, { columns, rows, codes });
  }
  return decoded.get(id);
}

// For each of `pixels` pixels across a part of `count` samples: the first sample that it draws on,
// and the weights from there. The triangle interpolates, and widens against aliasing.
function resampling(count, [from, to], pixels, nearest) {
  const step = ((to - from) * count) / pixels;
  const reach = Math.max(0.7 * step, 1);
  return Array.from({ length: pixels }, (_, pixel) => {
    const at = Math.min(Math.max(from * count + (pixel + 0.5) * step - 0.5, 0), count - 1);
    if (nearest) return { first: Math.round(at), weights: [1] };
    const first = Math.max(Math.ceil(at - reach), 0);
    const length = Math.min(Math.floor(at + reach), count - 1) - first + 1;
    const weights = Array.from({ length }, (_, k) => 1 - Math.abs(first + k - at) / reach);
    const total = weights.reduce((sum, weight) => sum + weight);
    return { first, weights: weights.map((weight) => weight / total) };
  });
}

// What a frame holds at fractions of its width and height, in the unit of its colour bar.
function valueOf(frame, across, down) {
  const { columns, rows, codes } = samplesOf(frame.values);
  const index = (fraction, count) => Math.min(Math.max(Math.floor(fraction * count), 0), count - 1);
  const value = VALUE_OF_CODE[codes[index(down, rows) * columns + index(across, columns)]];
  const [low, high] = frame.ends;
  return low + ((value + 1) / 2) * (high - low);
}

function paint(frame, xShown, yShown, width, height, clip) {
  const { columns, rows, codes } = samplesOf(frame.values);
  const isFew = (count, [from, to], pixels) => 16 * (to - from) * count < pixels;
  // A few traces, or a few taps, each show as themselves.
  const across = resampling(columns, xShown, width, isFew(columns, xShown, width));
  const down = resampling(rows, yShown, height, isFew(rows, WHOLE, 2 * height));
  const colours = frame.colours === "signed" ? BLUE_TO_RED : GREY;
  const gain = 128 / (frame.colours === "seismic" ? clip : 1);

  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const row = new Float32Array(columns);
  for (let y = 0; y < height; y++) {
    row.fill(0);
    down[y].weights.forEach((weight, k) => {
      const start = (down[y].first + k) * columns;
      for (let c = 0; c < columns; c++) row[c] += weight * VALUE_OF_CODE[codes[start + c]];
    });
    for (let x = 0; x < width; x++) {
      const { first, weights } = across[x];
      let value = 0;
      for (let k = 0; k < weights.length; k++) value += weights[k] * row[first + k];
      pixels[y * width + x] = colours[Math.min(Math.max(Math.floor(128 + gain * value), 0), 255)];
    }
  }
  return image;
}
