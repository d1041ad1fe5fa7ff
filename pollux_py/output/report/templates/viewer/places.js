// Finds points in a body. `rs` and `zs` are the places of its nodes, in whatever shape is meant.

function shapeFunctions(xi, eta) {
  const rest = 1 - xi - eta;
  return [rest * (2 * rest - 1), xi * (2 * xi - 1), eta * (2 * eta - 1),
    4 * rest * xi, 4 * xi * eta, 4 * eta * rest];
}

// A point's coordinates in a six-node triangle, by Newton's method.
function localCoordinates(nodes, rs, zs, r, z) {
  const at = (xi, eta) => {
    const place = { nodes, weights: shapeFunctions(xi, eta) };
    return [valueAt(place, rs), valueAt(place, zs)];
  };
  let xi = 1 / 3, eta = 1 / 3;
  for (let round = 0; round < 4; round++) {
    const [r0, z0] = at(xi, eta), [r1, z1] = at(xi + 1e-4, eta), [r2, z2] = at(xi, eta + 1e-4);
    const scale = 1e-4 / ((r1 - r0) * (z2 - z0) - (r2 - r0) * (z1 - z0));
    xi += scale * ((z2 - z0) * (r - r0) - (r2 - r0) * (z - z0));
    eta += scale * ((r1 - r0) * (z - z0) - (z1 - z0) * (r - r0));
  }
  return [xi, eta];
}

// The place of a point, or null if it lies outside the body.
function placeInside(body, rs, zs, r, z) {
  const { elements } = body;
  let best = null, least = 0.01;
  for (let first = 0; first < elements.length && least > 0; first += 6) {
    const a = elements[first], b = elements[first + 1], c = elements[first + 2];
    const reach = Math.abs(rs[a] - rs[b]) + Math.abs(rs[a] - rs[c])
      + Math.abs(zs[a] - zs[b]) + Math.abs(zs[a] - zs[c]);
    if (Math.abs(r - rs[a]) > reach || Math.abs(z - zs[a]) > reach) continue;
    const nodes = Array.from(elements.subarray(first, first + 6));
    const [xi, eta] = localCoordinates(nodes, rs, zs, r, z);
    const outside = Math.max(-xi, -eta, xi + eta - 1), weights = shapeFunctions(xi, eta);
    const miss = Math.hypot(valueAt({ nodes, weights }, rs) - r, valueAt({ nodes, weights }, zs) - z);
    if (outside < least && miss < 1e-3 * reach) [least, best] = [outside, { body, nodes, weights }];
  }
  return best;
}

// The place of the nearest node on the surface, with its distance.
function placeOnSurface(body, rs, zs, r, z) {
  const apart = (node) => Math.hypot(rs[node] - r, zs[node] - z);
  const node = body.boundary.reduce((best, each) => (apart(each) < apart(best) ? each : best));
  return { body, nodes: [node], weights: [1], distance: apart(node) };
}

// A die's point is known by where it is drawn, and the workpiece's by where it lay in the billet.
const materialCoordinates = (body) => (body.isDie ? ["r", "z"] : ["first_position_r", "first_position_z"])
  .map((name) => body.stored(name));

function materialPoint(place) {
  const [r, z] = materialCoordinates(place.body).map((values) => valueAt(place, values));
  return { name: place.body.name, r, z };
}

// That point in another frame; null if its body is not there.
function follow({ name, r, z }, frame, onSurface) {
  const body = frame.bodies.find((each) => each.name === name);
  if (!body) return null;
  const [rs, zs] = materialCoordinates(body);
  return (!onSurface && placeInside(body, rs, zs, r, z)) || placeOnSurface(body, rs, zs, r, z);
}
