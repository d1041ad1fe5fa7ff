// What the controls have chosen, and the picture and the readings that follow from it.

const byId = (id) => document.getElementById(id);
const RISK_DECADES = 8; // that are shown below the peak
const EXAGGERATED = 0.04; // the largest displacement is drawn as about this share of the dies' size

class Viewer {
  constructor(data, frames) {
    Object.assign(this, { data, frames, section: new Section(byId("view")), probe: null });
    const points = frames.flatMap((frame) => this.outlines(frame, this.shapes(frame, 0))).flat();
    const extreme = (choose, axis) => points.reduce((best, p) => choose(best, p[axis]), points[0][axis]);
    this.extent = { reach: extreme(Math.max, 0), bottom: extreme(Math.min, 1), top: extreme(Math.max, 1) };
    this.showAll();
  }

  get frame() { return this.frames[byId("frame").value]; }

  get field() { return this.data.fields[byId("field").selectedIndex]; }

  // One round factor for the whole run, or 0.
  get exaggeration() {
    if (!byId("deformed").checked) return 0;
    const { reach, bottom, top } = this.extent;
    const wanted = (EXAGGERATED * Math.max(reach, top - bottom)) / this.data.largest_displacement;
    const decade = 10 ** Math.floor(Math.log10(wanted));
    return Math.max(1, decade * [5, 2, 1].find((factor) => factor * decade <= wanted * 1.001));
  }

  // Each body with the places of its nodes in the press.
  shapes(frame, exaggeration = this.exaggeration) {
    return frame.bodies.map((body) => {
      const placed = (axis, offset) => {
        const moves = body.isDie && exaggeration ? body.stored(`displacement_${axis}`) : null;
        return body.stored(axis).map((x, node) => x + offset + (moves ? exaggeration * moves[node] : 0));
      };
      return { body, rs: placed("r", 0), zs: placed("z", body.offset) };
    });
  }

  outlines(frame, shapes) {
    const rigid = this.data.tools.flatMap(({ name, outline }, i) => {
      const offset = frame.offsets[i], isDie = shapes.some(({ body }) => body.name === name);
      return offset === null || isDie ? [] : [outline.map(([r, z]) => [r, z + offset])];
    });
    const meshed = shapes.map(({ body, rs, zs }) => Array.from(body.boundary, (n) => [rs[n], zs[n]]));
    return [...rigid, ...meshed];
  }

  isColoured(body) {
    const chosen = this.data.bodies[byId("body").selectedIndex - 1] ?? body.name;
    return chosen === body.name && hasField(body, this.field.name);
  }

  colourScale(coloured) {
    const { field, section } = this;
    let low = Infinity, high = -Infinity;
    const widen = (value) => { low = Math.min(low, value); high = Math.max(high, value); };
    for (const { body, rs, zs } of byId("scale").selectedIndex === 0 ? coloured : []) {
      nodalValues(body, field.name).forEach((value, node) => {
        if (SIDES.some((side) => section.holds(section.x(side * rs[node]), section.y(zs[node])))) widen(value);
      });
    }
    if (!(low < high)) { // the whole run's, also where too little is in view
      for (const body of this.frames.flatMap((frame) => frame.bodies)) {
        if (this.isColoured(body)) body.cached(`ends of ${field.name}`, () => ends(body, field)).forEach(widen);
      }
    }
    if (field.logarithmic) low = high - RISK_DECADES;
    if (!(low < high)) [low, high] = Number.isFinite(low) ? [low, low + 1] : [0, 1];
    return colourScale(field, low, high, this.data.colour_maps);
  }

  draw() {
    const { section, frame, field } = this;
    this.drawn = this.shapes(frame);
    const coloured = this.drawn.filter(({ body }) => this.isColoured(body));
    const outlines = this.outlines(frame, this.drawn), scale = this.colourScale(coloured);
    section.clear();
    section.pen.save();
    section.clipToBox();
    outlines.forEach((outline) => section.fill(outline));
    if (field.on_surface) coloured.forEach((shape) => section.shadeSurface(shape, field.name, scale));
    else section.shade(coloured, field.name, scale);
    if (byId("mesh").checked) this.drawn.forEach((shape) => section.mesh(shape));
    for (const outline of this.exaggeration ? this.outlines(frame, this.shapes(frame, 0)) : []) {
      section.outline(outline, MUTED, [4, 3]);
    }
    outlines.forEach((outline) => section.outline(outline));
    if (byId("directions").checked) section.directions(coloured, field);
    this.drawMarks();
    section.pen.restore();
    section.axes();
    if (coloured.length) section.colourBar(field, scale);
    this.writeCaption(coloured.length > 0);
    this.drawProbe();
  }

  // The names stand on the mirrored side, where they hide nothing that is not also seen.
  drawMarks() {
    const { section, frame, drawn } = this;
    this.data.tools.forEach(({ label, at: [r, z] }, i) => {
      if (frame.offsets[i] !== null) section.label(label, section.x(-r), section.y(z + frame.offsets[i]));
    });
    const shapeOf = (place) => drawn.find(({ body }) => body === place.body);
    const pointOf = (place) => [shapeOf(place).rs, shapeOf(place).zs].map((values) => valueAt(place, values));
    const marked = frame.marks.map((mark) => {
      const place = this.placeOfMark(mark);
      section.pointer(pointOf(place), mark.label, (r, z) => !placeAmong([shapeOf(place)], r, z));
      return pointOf(place);
    });
    const probed = this.probe && follow(this.probe, frame, this.field.on_surface);
    if (!probed) return;
    const fromMarks = (r, z) => Math.min(...marked.map((mark) => Math.hypot(r - mark[0], z - mark[1])));
    section.pointer(pointOf(probed), "probe", (r, z) => fromMarks(r, z) >= fromMarks(...pointOf(probed)), BLUE);
  }

  placeOfMark({ body: name, at }) {
    const body = this.frame.bodies.find((each) => each.name === name);
    const [rs, zs] = ["r", "z"].map((axis) => body.stored(axis));
    return placeInside(body, rs, zs, ...at) ?? placeOnSurface(body, rs, zs, ...at);
  }

  writeCaption(isColoured) {
    const { field, exaggeration } = this;
    const words = [isColoured ? field.label : `${field.label}: none here`, ...this.frame.labels];
    if (exaggeration) words.push(`the dies' displacement is drawn ${exaggeration} times as large`);
    if (byId("directions").checked && !field.vector) {
      words.push("crosses: the principal stresses in the section, red for tension and blue for compression");
    }
    byId("caption").replaceChildren(...words.flatMap(
      (textContent) => [Object.assign(document.createElement("span"), { textContent }), " "]));
  }

  drawProbe() {
    const { probe, field } = this;
    const points = this.frames.flatMap((frame) => {
      const place = probe && frame.position !== null && follow(probe, frame, field.on_surface);
      if (!place || !hasField(place.body, field.name)) return [];
      return [[frame.position, valueAt(place, nodalValues(place.body, field.name))]];
    });
    byId("probe").hidden = points.length === 0;
    if (points.length === 0) return;
    const where = probe.name === "workpiece" ? "in the billet" : "as drawn";
    byId("probe-caption").textContent = `${field.label} in ${probe.name}, at ${this.pointText(probe)} ${where}`;
    byId("graph").dataset.points = JSON.stringify(points);
    drawGraph(byId("graph"), field, points, this.frame.position, this.data.abscissa);
  }

  // The place under a point of the canvas, in a body that is coloured; or null.
  placeUnder(x, y) {
    const { section } = this, [r, z] = section.pointAt(x, y);
    const coloured = section.holds(x, y) ? this.drawn.filter(({ body }) => this.isColoured(body)) : [];
    const inside = placeAmong(coloured, r, z);
    if (!this.field.on_surface) return inside;
    const near = coloured.filter(({ body }) => !inside || body === inside.body)
      .map(({ body, rs, zs }) => placeOnSurface(body, rs, zs, Math.abs(r), z))
      .sort((one, other) => one.distance - other.distance)[0];
    return near && near.distance * section.view.scale < 30 ? near : null;
  }

  reading(place) {
    const [r, z] = ["r", "z"].map((axis) => valueAt(place, place.body.stored(axis)));
    const where = `${this.pointText({ r, z })}${place.body.isDie ? " as drawn" : ""}`;
    return `${this.field.label}: ${valueText(this.field, place)}, in ${place.body.name} at ${where}`;
  }

  pointText({ r, z }) {
    const decimals = Math.max(0, Math.ceil(Math.log10(this.section.view.scale)) + 1);
    return `r = ${r.toFixed(decimals)}, z = ${z.toFixed(decimals)} mm`;
  }

  showAll() {
    const { reach, bottom, top } = this.extent;
    this.section.fit(-reach, reach, bottom, top);
    this.widestScale = this.section.view.scale;
  }

  showHotSpot() {
    byId("frame").value = this.data.opening;
    const place = this.placeOfMark(this.frame.marks[0]);
    const { rs, zs } = this.shapes(this.frame).find(({ body }) => body === place.body);
    this.section.view = { r: valueAt(place, rs), z: valueAt(place, zs), scale: 8 * this.widestScale };
  }

  // The point under x and y stays where it is.
  zoom(factor, x, y) {
    const { section, widestScale } = this, { view } = section;
    const [r, z] = x === undefined ? [view.r, view.z] : section.pointAt(x, y);
    const scale = Math.min(Math.max(view.scale * factor, widestScale / 2), widestScale * 5000);
    const share = view.scale / scale;
    section.view = { r: r + (view.r - r) * share, z: z + (view.z - z) * share, scale };
  }
}

function ends(body, field) {
  const values = nodalValues(body, field.name);
  return [Math.min, Math.max].map((choose) => values.reduce((best, value) => choose(best, value)));
}
