"use strict";
// Draws the frames that viewer_frames.py packed, mirrored about the axis.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("viewer-data").textContent);
const canvas = byId("view"), slider = byId("frame"), choice = byId("field"), play = byId("play");
const pen = canvas.getContext("2d", { willReadFrequently: true });
const MARGIN = 30, BAR = 190, INK = "#22272e";

function integers(index) {
  const text = atob(data.arrays[index]), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Uint16Array(bytes.buffer);
}

function unpack({ low, high, array }) {
  return Float64Array.from(integers(array), (step) => low + (step / 65535) * (high - low));
}

function outlines(frame) {
  const tools = data.tools
    .map((tool, i) => tool.outline.map(([r, z]) => [r, z + frame.offsets[i]]))
    .filter((_, i) => frame.offsets[i] !== null); // null: not in the press
  return tools.concat(frame.bodies.map((body) => {
    const [r, z] = body.boundary.map(unpack);
    return Array.from(r, (radius, i) => [radius, z[i] + body.offset]);
  }));
}

let reach = 0, bottom = Infinity, summit = -Infinity;
for (const [r, z] of data.frames.flatMap(outlines).flat()) {
  reach = Math.max(reach, r); bottom = Math.min(bottom, z); summit = Math.max(summit, z);
}
const axis = Math.round((canvas.width - BAR) / 2);
const scale = Math.min((axis - MARGIN) / reach, (canvas.height - 2 * MARGIN) / (summit - bottom));
canvas.height = Math.max(600, Math.ceil((summit - bottom) * scale) + 2 * MARGIN);
const row = (z) => canvas.height / 2 - (z - (summit + bottom) / 2) * scale;

function trace(points, side, skipAxis) {
  pen.beginPath();
  [...points, points[0]].forEach(([r, z], i) => {
    const onAxis = skipAxis && i > 0 && Math.max(r, points[i - 1][0]) * scale < 0.01;
    pen[onAxis ? "moveTo" : "lineTo"](axis + side * r * scale, row(z));
  });
}

// A canvas cannot shade a triangle from its corners, so each pixel is interpolated here.
function shade(pixels, body, field) {
  const [r, z] = body.points.map(unpack), values = unpack(body.values[field.name]);
  const x = r.map((v) => v * scale), y = z.map((v) => row(v + body.offset));
  const colours = new Uint32Array(Uint8Array.from(field.colours.flat()).buffer);
  const corners = integers(body.triangles), last = colours.length - 1, width = canvas.width;
  for (let t = 0; t < corners.length; t += 3) {
    const a = corners[t], b = corners[t + 1], c = corners[t + 2];
    const area = (x[b] - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (y[b] - y[a]);
    if (!area) continue;
    for (let j = Math.ceil(Math.min(y[a], y[b], y[c])); j <= Math.max(y[a], y[b], y[c]); j++) {
      for (let i = Math.floor(Math.min(x[a], x[b], x[c])); i <= Math.max(x[a], x[b], x[c]); i++) {
        const u = ((i - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (j - y[a])) / area;
        const v = ((x[b] - x[a]) * (j - y[a]) - (i - x[a]) * (y[b] - y[a])) / area;
        if (u < -1e-6 || v < -1e-6 || u + v > 1 + 1e-6) continue;
        const value = (1 - u - v) * values[a] + u * values[b] + v * values[c];
        const band = Math.round((last * (value - field.low)) / (field.high - field.low));
        pixels[j * width + axis + i] = pixels[j * width + axis - i] =
          colours[Math.max(0, Math.min(last, band))];
      }
    }
  }
}

function colourBar(field) {
  const left = canvas.width - BAR + 10, height = canvas.height - 4 * MARGIN;
  const band = height / field.colours.length, foot = 2 * MARGIN + height;
  field.colours.forEach(([red, green, blue], i) => {
    pen.fillStyle = `rgb(${red},${green},${blue})`;
    pen.fillRect(left, foot - (i + 1) * band, 26, band + 1);
  });
  pen.fillStyle = INK;
  const span = field.high - field.low, decade = 10 ** Math.floor(Math.log10(span / 8));
  const step = decade * [1, 2, 5, 10].find((factor) => span / (factor * decade) <= 8);
  for (let n = 0, first = Math.ceil(field.low / step); n <= 8; n++) {
    const tick = (first + n) * step, y = foot - (height * (tick - field.low)) / span;
    if (tick <= field.high) pen.fillText(`– ${Number(tick.toPrecision(6))}`, left + 26, y + 7);
  }
}

// On the mirrored side, where a name cannot hide a circle.
function nameTools(frame) {
  data.tools.forEach(({ name, at: [r, z] }, i) => {
    if (frame.offsets[i] === null) return;
    const { width } = pen.measureText(name), x = axis - r * scale - width / 2;
    const y = row(z + frame.offsets[i]);
    pen.fillStyle = "#fffc";
    pen.fillRect(x - 6, y - 15, width + 12, 30);
    pen.fillStyle = INK;
    pen.fillText(name, x, y + 7);
  });
}

function draw() {
  const frame = data.frames[slider.value], field = data.fields[choice.selectedIndex];
  const shapes = outlines(frame);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = "#d5dae1";
  for (const shape of shapes) for (const side of [1, -1]) { trace(shape, side); pen.fill(); }
  const image = pen.getImageData(0, 0, canvas.width, canvas.height);
  for (const body of frame.bodies) {
    const chosen = body.values[field.name] && [null, body.name].includes(field.body);
    if (chosen) shade(new Uint32Array(image.data.buffer), body, field);
  }
  pen.putImageData(image, 0, 0);
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5, font: "22px sans-serif" });
  for (const shape of shapes) for (const side of [1, -1]) { trace(shape, side, true); pen.stroke(); }
  for (const [r, z] of frame.circles) {
    for (const [strokeStyle, lineWidth] of [["white", 5], [INK, 2]]) {
      Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
      pen.arc(axis + r * scale, row(z), 20, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
  nameTools(frame);
  colourBar(field);
  byId("caption").replaceChildren(...[field.label, ...frame.labels].map(
    (textContent) => Object.assign(document.createElement("span"), { textContent })));
}

let timer = null;
function pause() {
  timer = clearTimeout(timer);
  play.textContent = "Play";
}

function playFrom(index) {
  slider.value = index;
  draw();
  if (index === data.frames.length - 1) return pause();
  timer = setTimeout(playFrom, Math.max(100, 1200 / data.frames.length), index + 1);
  play.textContent = "Pause";
}

play.onclick = () => (timer ? pause() : playFrom((Number(slider.value) + 1) % data.frames.length));
play.disabled = slider.disabled = data.frames.length < 2;
slider.oninput = () => { pause(); draw(); };
choice.onchange = draw;
draw();
