// Undoes packing.py.

async function inflate({ bytes, planes }) {
  const packed = Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const raw = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = raw.length / planes, integers = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    let folded = 0;
    for (let plane = 0; plane < planes; plane++) folded |= raw[plane * count + i] << (8 * plane);
    integers[i] = (folded >>> 1) ^ -(folded & 1);
  }
  return integers;
}

function unpackValues({ array, low, step }, elements, arrays) {
  const stored = arrays[array], steps = stored.slice();
  for (let first = 0; first < elements.length; first += 6) {
    for (let side = 0; side < 3; side++) {
      const start = elements[first + side], end = elements[first + ((side + 1) % 3)];
      const middle = elements[first + 3 + side];
      steps[middle] = stored[middle] + ((stored[start] + stored[end]) >> 1);
    }
  }
  return Float64Array.from(steps, (count) => low + count * step);
}

// A body in one frame. Its nodal arrays are unpacked when they are first asked for.
class Body {
  #packed; #arrays; #known = new Map();

  constructor(packed, arrays) {
    [this.#packed, this.#arrays] = [packed, arrays];
    [this.name, this.isDie, this.offset] = [packed.name, packed.is_die, packed.offset];
    [this.elements, this.boundary] = [arrays[packed.elements], arrays[packed.boundary]];
  }

  has(name) { return name in this.#packed.values; }

  // The size of the rounding in a stored array.
  step(name) { return this.#packed.values[name].step; }

  stored(name) {
    return this.cached(name, () => unpackValues(this.#packed.values[name], this.elements, this.#arrays));
  }

  cached(name, compute) {
    if (!this.#known.has(name)) this.#known.set(name, compute());
    return this.#known.get(name);
  }
}

async function unpackFrames(data) {
  const arrays = await Promise.all(data.arrays.map(inflate));
  return data.frames.map((frame) => (
    { ...frame, bodies: frame.bodies.map((body) => new Body(body, arrays)) }));
}
