// The fields that follow from the stored ones, their colours, and their values as text.

const STRESS = ["radial_stress", "axial_stress", "hoop_stress", "shear_stress"];

// The two principal stresses in the section, and the angle from r to the larger.
function inSection(rr, zz, rz) {
  const centre = (rr + zz) / 2, radius = Math.hypot(rr - centre, rz);
  return { high: centre + radius, low: centre - radius, angle: Math.atan2(2 * rz, rr - zz) / 2 };
}

function principal(rank) {
  return (rr, zz, hoop, rz) => {
    const { high, low } = inSection(rr, zz, rz);
    return [Math.max(high, hoop), Math.min(high, Math.max(low, hoop)), Math.min(low, hoop)][rank];
  };
}

// For each derived field, the stored ones that it needs, and its value from theirs.
const DERIVED = {
  max_principal_stress: [STRESS, principal(0)],
  middle_principal_stress: [STRESS, principal(1)],
  min_principal_stress: [STRESS, principal(2)],
  von_mises_stress: [STRESS, (rr, zz, hoop, rz) => Math.sqrt(
    ((rr - zz) ** 2 + (zz - hoop) ** 2 + (hoop - rr) ** 2) / 2 + 3 * rz ** 2)],
  pressure: [STRESS, (rr, zz, hoop) => -(rr + zz + hoop) / 3],
  displacement: [["displacement_r", "displacement_z"], Math.hypot],
  velocity: [["velocity_r", "velocity_z"], Math.hypot],
};

const sourcesOf = (name) => DERIVED[name]?.[0] ?? [name];
const hasField = (body, name) => body.has(sourcesOf(name)[0]);

function nodalValues(body, name) {
  if (!(name in DERIVED)) return body.stored(name);
  return body.cached(name, () => {
    const [names, combine] = DERIVED[name], sources = names.map((each) => body.stored(each));
    const [a, b, c = a, d = a] = sources;
    return a.map((_, i) => (sources.length > 2 ? combine(a[i], b[i], c[i], d[i]) : combine(a[i], b[i])));
  });
}

// A place is { body, nodes, weights }: a point in a body, as a weighted sum of its nodes.
function valueAt({ nodes, weights }, values) {
  return nodes.reduce((sum, node, i) => sum + weights[i] * values[node], 0);
}

// With no more digits than the packing has kept.
function numberText(value, rounding) {
  const step = Math.max(rounding, 10 ** (Math.floor(Math.log10(Math.abs(value) || 1)) - 4));
  return String(Number(value.toFixed(Math.min(20, Math.max(0, -Math.round(Math.log10(step)))))));
}

function valueText(field, place) {
  const { body } = place, rounding = body.step(sourcesOf(field.name)[0]);
  const text = (name) => numberText(valueAt(place, nodalValues(body, name)), rounding);
  if (field.logarithmic) {
    const exponent = valueAt(place, body.stored(field.name));
    return exponent < field.floor + 0.5 ? "negligible" : (10 ** exponent).toExponential(2);
  }
  const parts = field.vector ? ` (${sourcesOf(field.name).map(text).join(" in r, ")} in z)` : "";
  return `${text(field.name)} ${field.unit}`.trim() + parts;
}

// 256 colours from `low` to `high`, as the pixels of a canvas hold them.
function colourScale(field, low, high, maps) {
  const map = maps[field.colours], peak = Math.max(Math.abs(low), Math.abs(high));
  const colours = Array.from({ length: 256 }, (_, band) => {
    const value = low + ((high - low) * band) / 255;
    // The power keeps low values visible beside a peak.
    const signed = 0.5 + 0.5 * Math.sign(value) * Math.abs(value / peak) ** 0.7;
    return map[field.signed ? Math.round(255 * signed) : band];
  });
  const band = (value) => Math.max(0, Math.min(255, Math.round((255 * (value - low)) / (high - low))));
  const pixels = new Uint32Array(Uint8Array.from(colours.flat()).buffer);
  const blank = field.logarithmic ? 0 : band(0); // the band of a surface on which nothing acts
  return { low, high, band, blank, pixels, css: (index) => `rgb(${colours[index].slice(0, 3)})` };
}

function roundTicks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10, 20].find((factor) => (high - low) / (factor * decade) <= most);
  const first = Math.ceil(low / step), count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, n) => Number(((first + n) * step).toPrecision(10)));
}

const tickText = (field, tick) => (field.logarithmic ? `1e${tick}` : String(tick));
const fieldTicks = (field, low, high, most) => (
  roundTicks(low, high, most).filter((tick) => !field.logarithmic || Number.isInteger(tick)));
