// Draws a frame, mirrored about the axis. Lengths on the canvas are in CSS pixels.

const INK = "#22272e", MUTED = "#6a737d", TOOL_FILL = "#e3e7ec", TENSION = "#b2182b", BLUE = "#0072b2";
const SIDES = [1, -1];
const QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]];

// Sizes a canvas for the screen's resolution, and returns its pen and its box within the margins.
function freshCanvas(canvas, { left, right, top, bottom }) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  const resolution = Math.min(Math.max(devicePixelRatio, 1), 2);
  [canvas.width, canvas.height] = [Math.round(width * resolution), Math.round(height * resolution)];
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(resolution, resolution);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  return { pen, resolution, box: { left, top, right: width - right, bottom: height - bottom } };
}

function write(pen, text, x, y, textAlign = "center", fillStyle = MUTED) {
  Object.assign(pen, { textAlign, fillStyle }).fillText(text, x, y);
}

function strokePath(pen, points, strokeStyle, lineWidth, dashes = []) {
  Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function drawArrow(pen, [x0, y0], [x1, y1], colour, width) {
  const angle = Math.atan2(y1 - y0, x1 - x0), head = Math.min(8, Math.hypot(x1 - x0, y1 - y0) / 2.5);
  const barb = (turn) => [x1 - head * Math.cos(angle + turn), y1 - head * Math.sin(angle + turn)];
  for (const [style, extra] of [["#fffc", 2], [colour, 0]]) {
    strokePath(pen, [[x0, y0], [x1, y1], barb(0.4), [x1, y1], barb(-0.4)], style, width + extra);
  }
}

class Section {
  constructor(canvas) {
    this.canvas = canvas;
    this.clear();
  }

  clear() {
    Object.assign(this, freshCanvas(this.canvas, { left: 52, right: 84, top: 8, bottom: 38 }));
  }

  // The view is the point at the middle of the box, and the pixels to a millimetre.
  fit(left, right, bottom, top) {
    const { box } = this;
    const scale = Math.min((box.right - box.left) / (right - left), (box.bottom - box.top) / (top - bottom));
    this.view = { r: (left + right) / 2, z: (bottom + top) / 2, scale: scale / 1.06 };
  }

  x(r) { return (this.box.left + this.box.right) / 2 + (r - this.view.r) * this.view.scale; }

  y(z) { return (this.box.top + this.box.bottom) / 2 - (z - this.view.z) * this.view.scale; }

  // r is negative on the mirrored side.
  pointAt(x, y) {
    const { r, z, scale } = this.view;
    return [r + (x - this.x(r)) / scale, z - (y - this.y(z)) / scale];
  }

  holds(x, y) {
    const { left, right, top, bottom } = this.box;
    return x >= left && x <= right && y >= top && y <= bottom;
  }

  clipToBox() {
    const { pen, box: { left, right, top, bottom } } = this;
    pen.beginPath();
    pen.rect(left, top, right - left, bottom - top);
    pen.clip();
  }

  fill(outline) {
    const { pen } = this;
    for (const side of SIDES) {
      Object.assign(pen, { fillStyle: TOOL_FILL }).beginPath();
      for (const [r, z] of outline) pen.lineTo(this.x(side * r), this.y(z));
      pen.fill();
    }
  }

  // The axis is no part of an outline.
  outline(points, strokeStyle = INK, dashes = []) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle, lineWidth: 1 }).beginPath();
    for (const side of SIDES) {
      [...points, points[0]].forEach(([r, z], i) => {
        const onAxis = i > 0 && Math.max(r, points[i - 1][0]) * this.view.scale < 0.01;
        pen[i === 0 || onAxis ? "moveTo" : "lineTo"](this.x(side * r), this.y(z));
      });
    }
    pen.setLineDash(dashes);
    pen.stroke();
    pen.setLineDash([]);
  }

  // A canvas cannot shade a triangle from its corners, so each pixel is interpolated here.
  shade(shapes, name, scale) {
    const { pen, canvas, resolution, box } = this;
    const image = pen.getImageData(0, 0, canvas.width, canvas.height);
    const pixels = new Uint32Array(image.data.buffer);
    const [left, right, top, bottom] = [box.left, box.right, box.top, box.bottom].map((v) => v * resolution);
    const triangle = (x, y, values, a, b, c) => {
      const area = (x[b] - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (y[b] - y[a]);
      const firstColumn = Math.ceil(Math.max(left, Math.min(x[a], x[b], x[c])));
      const lastColumn = Math.min(right - 1, Math.max(x[a], x[b], x[c]));
      const lastRow = area ? Math.min(bottom - 1, Math.max(y[a], y[b], y[c])) : -1;
      for (let j = Math.ceil(Math.max(top, Math.min(y[a], y[b], y[c]))); j <= lastRow; j++) {
        for (let i = firstColumn; i <= lastColumn; i++) {
          const u = ((i - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (j - y[a])) / area;
          const v = ((x[b] - x[a]) * (j - y[a]) - (i - x[a]) * (y[b] - y[a])) / area;
          if (u < -1e-6 || v < -1e-6 || u + v > 1 + 1e-6) continue;
          const value = (1 - u - v) * values[a] + u * values[b] + v * values[c];
          pixels[j * canvas.width + i] = scale.pixels[scale.band(value)];
        }
      }
    };
    for (const { body, rs, zs } of shapes) {
      const { elements } = body, values = nodalValues(body, name);
      const y = zs.map((z) => this.y(z) * resolution - 0.5);
      for (const side of SIDES) {
        const x = rs.map((r) => this.x(side * r) * resolution - 0.5);
        for (let first = 0; first < elements.length; first += 6) {
          for (const [a, b, c] of QUARTERS) {
            triangle(x, y, values, elements[first + a], elements[first + b], elements[first + c]);
          }
        }
      }
    }
    pen.putImageData(image, 0, 0);
  }

  // A field that exists on the surface alone, as a band inside the outline.
  shadeSurface({ body, rs, zs }, name, scale) {
    const { pen } = this, { boundary } = body, values = nodalValues(body, name);
    for (const side of SIDES) {
      const at = (node) => [this.x(side * rs[node]), this.y(zs[node])];
      pen.save();
      pen.beginPath();
      for (const node of boundary) pen.lineTo(...at(node));
      pen.clip();
      pen.lineCap = "round";
      const pieces = Array.from(boundary, (node, i) => [node, boundary[(i + 1) % boundary.length]])
        .map(([a, b]) => ({ a, b, band: scale.band((values[a] + values[b]) / 2) }))
        .filter(({ a, b, band }) => band !== scale.blank && rs[a] + rs[b] > 0)
        .sort((one, other) => one.band - other.band);
      for (const { a, b, band } of pieces) strokePath(pen, [at(a), at(b)], scale.css(band), 16);
      pen.restore();
    }
  }

  mesh({ body: { elements }, rs, zs }) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: "#22272e66", lineWidth: 0.5 }).beginPath();
    for (let first = 0; first < elements.length; first += 6) {
      [0, 3, 1, 4, 2, 5, 0].forEach((corner, i) => {
        const node = elements[first + corner];
        pen[i ? "lineTo" : "moveTo"](this.x(rs[node]), this.y(zs[node]));
      });
    }
    pen.stroke();
  }

  // On a grid over the unmirrored side: arrows of a vector, or crosses of the principal stresses.
  directions(shapes, field) {
    const { pen, box } = this, spacing = 26, found = [];
    for (let x = Math.max(box.left, this.x(0)) + spacing / 2; x < box.right; x += spacing) {
      for (let y = box.top + spacing / 2; y < box.bottom; y += spacing) {
        const place = placeAmong(shapes, ...this.pointAt(x, y));
        const names = field.vector ? sourcesOf(field.name) : STRESS;
        if (place) found.push({ x, y, values: names.map((n) => valueAt(place, place.body.stored(n))) });
      }
    }
    const lines = found.flatMap(({ x, y, values: [a, b, , shear] }) => {
      if (field.vector) return [{ x, y, size: Math.hypot(a, b), angle: Math.atan2(b, a) }];
      const { high, low, angle } = inSection(a, b, shear);
      return [{ x, y, size: high, angle }, { x, y, size: low, angle: angle + Math.PI / 2 }];
    });
    const largest = lines.reduce((most, { size }) => Math.max(most, Math.abs(size)), 0);
    for (const { x, y, size, angle } of largest ? lines : []) {
      const half = 0.46 * spacing * Math.sqrt(Math.abs(size) / largest);
      const ends = [-half, half].map((way) => [x + way * Math.cos(angle), y - way * Math.sin(angle)]);
      if (field.vector) drawArrow(pen, ...ends, INK, 1);
      else for (const style of [["#fffa", 3], [size > 0 ? TENSION : BLUE, 1.4]]) strokePath(pen, ends, ...style);
    }
  }

  // An arrow that stops short of a point. It comes from the side where no body lies, if any.
  pointer([r, z], label, isFree, colour = INK) {
    const x = this.x(r), y = this.y(z);
    if (!this.holds(x, y)) return;
    const ways = Array.from({ length: 12 }, (_, n) => ((n + 1.5) * Math.PI) / 6);
    const along = (angle, length) => [x + length * Math.cos(angle), y - length * Math.sin(angle)];
    const freeAlong = (angle) => [12, 50].filter((length) => isFree(...this.pointAt(...along(angle, length)))).length;
    const free = ways.map(freeAlong);
    const merit = (angle, n = ways.indexOf(angle)) => 20 * this.holds(...along(angle, 80))
      + free[n] + [-2, -1, 0, 1, 2].reduce((sum, turn) => sum + free.at((n + turn) % ways.length), 0);
    const angle = ways.reduce((best, each) => (merit(each) > merit(best) ? each : best));
    drawArrow(this.pen, along(angle, 40), along(angle, 4), colour, 1.5);
    this.label(label, ...along(angle, 50 + 3 * label.length * Math.abs(Math.cos(angle))), colour);
  }

  label(text, x, y, colour = INK) {
    const width = this.pen.measureText(text).width + 8;
    Object.assign(this.pen, { fillStyle: "#fffd" }).fillRect(x - width / 2, y - 9, width, 17);
    write(this.pen, text, x, y, "center", colour);
  }

  axes() {
    const { pen, box: { left, right, top, bottom } } = this;
    const [[r0, z0], [r1, z1]] = [this.pointAt(left, bottom), this.pointAt(right, top)];
    strokePath(pen, [[left, top], [left, bottom], [right, bottom]], MUTED, 1);
    for (const r of roundTicks(r0, r1, (right - left) / 70)) {
      strokePath(pen, [[this.x(r), bottom], [this.x(r), bottom + 4]], MUTED, 1);
      write(pen, Math.abs(r), this.x(r), bottom + 13);
    }
    for (const z of roundTicks(z0, z1, (bottom - top) / 50)) {
      strokePath(pen, [[left - 4, this.y(z)], [left, this.y(z)]], MUTED, 1);
      write(pen, z, left - 7, this.y(z), "right");
    }
    write(pen, "r and z in the press (mm)", (left + right) / 2, bottom + 30);
  }

  colourBar(field, scale) {
    const { pen, box: { right, top, bottom } } = this, foot = bottom - 4, height = foot - top - 26;
    for (let band = 0; band < 256; band++) {
      pen.fillStyle = scale.css(band);
      pen.fillRect(right + 12, foot - ((band + 1) * height) / 256, 14, height / 256 + 1);
    }
    for (const tick of fieldTicks(field, scale.low, scale.high, 9)) {
      const y = foot - (height * (tick - scale.low)) / (scale.high - scale.low);
      write(pen, `– ${tickText(field, tick)}`, right + 26, y, "left", INK);
    }
    write(pen, field.unit, right + 12, top + 8, "left", INK);
  }
}

// The place of a point in the first of these shapes that holds it. A shape is { body, rs, zs }.
function placeAmong(shapes, r, z) {
  for (const { body, rs, zs } of shapes) {
    const place = placeInside(body, rs, zs, Math.abs(r), z);
    if (place) return place;
  }
  return null;
}
