// Values that bqplot's scales and marks show ahead of the kernel, which hears nothing of them.
// What the kernel sends meanwhile is older than the hand, so it is put by until `end`.

class Preview {
  #models = new Map();

  // `values` gives them from the kernel's, and is asked again whenever those change.
  show(model, values) {
    if (!this.#models.has(model)) {
      const entry = { kernels: { ...model.attributes }, own: {} };
      this.#models.set(model, entry);
      model.set_state = (state) => {
        Object.assign(entry.kernels, state);
        entry.own = entry.values(entry.kernels);
        Object.getPrototypeOf(model).set_state.call(model, { ...state, ...entry.own });
      };
    }
    this.#models.get(model).values = values;
    model.set_state({});
  }

  end() {
    for (const [model, { kernels, own }] of this.#models) {
      delete model.set_state;
      model.set_state(Object.fromEntries(Object.keys(own).map((name) => [name, kernels[name]])));
    }
    this.#models.clear();
  }
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// An array as bqplot keeps it.
const floats = (values) => Object.assign(Float64Array.from(values), { type: "float64", shape: [values.length] });

const band = ([low, high]) => ({ x: floats([low, low, high, high]), y: floats([0, 1, 1, 0]) });

// `x` with these of its points moved, or of its rows if it has several. Null stands for all.
function shifted(x, indices, shift) {
  const moves = (index) => !indices || indices.includes(index);
  if (!Array.isArray(x)) return floats(x.map((value, index) => (moves(index) ? value + shift : value)));
  return x.map((row, index) => (moves(index) ? shifted(row, null, shift) : row));
}

// Of evenly spaced `values` from `first` to `last`, the least and the greatest in each bin of the view.
function thinned(values, [first, last], [low, high], bins) {
  const spacing = (last - first) / (values.length - 1);
  const start = Math.max(Math.floor((low - first) / spacing), 0);
  const stop = Math.min(Math.ceil((high - first) / spacing) + 1, values.length);
  const size = Math.max(Math.ceil((stop - start) / bins), 2);
  const kept = [start];
  // Bins keep their points during a pan, or the noise would flicker.
  for (let bin = start - (start % size); bin < stop; bin += size) {
    let [least, greatest] = [bin, bin];
    for (let index = bin + 1; index < Math.min(bin + size, values.length); index++) {
      if (values[index] < values[least]) least = index;
      if (values[index] >= values[greatest]) greatest = index;
    }
    kept.push(...[Math.min(least, greatest), Math.max(least, greatest)].filter((index) => index > start));
  }
  kept.push(Math.max(stop - 1, kept.at(-1)));
  return { x: floats(kept.map((index) => first + index * spacing)), y: floats(kept.map((index) => values[index])) };
}
