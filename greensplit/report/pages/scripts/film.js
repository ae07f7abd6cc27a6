// One run's recording: unpacks it, and tells how things stood at any time.

async function inflate(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/** Undoes `_numbers` of `replay.py`. */
async function unpack([order, text]) {
  const bytes = new Uint8Array(await (await inflate(text)).arrayBuffer());
  const count = bytes.length / 4;
  const values = new Int32Array(count);
  for (let k = 0; k < count; k++) {
    const folded = bytes[k] | (bytes[count + k] << 8) | (bytes[2 * count + k] << 16) | (bytes[3 * count + k] << 24);
    values[k] = (folded >>> 1) ^ -(folded & 1);
  }
  for (let round = 0; round < order; round++) for (let k = 1; k < count; k++) values[k] += values[k - 1];
  return values;
}

class Film {
  static async open(run) {
    const film = Object.assign(new Film(), run);
    for (const [name, packed] of Object.entries(run.packed)) film[name] = await unpack(packed);
    film.frames = film.counts.length / 2;
    film.pathStarts = d3.cumsum([0, ...film.points]);
    film.logStarts = d3.cumsum([0, ...film.changes]);
    return film;
  }

  covers(time) {
    return time >= this.begin && time <= this.end;
  }

  /** In frames, with a fraction. */
  place(time) {
    return Math.max(0, Math.min((time - this.start) / this.every + 1e-6, this.frames - 1));
  }

  /** Calls `visit` with each one's front, heading in radians, length, width, and whether it stands. */
  eachVehicle(time, visit) {
    const { first, points, pathStarts, size, x, y, angle, unit } = this;
    const frame = Math.floor(this.place(time));
    const part = this.place(time) - frame;
    for (let path = 0; path < first.length; path++) {
      const step = frame - first[path];
      if (step < 0 || step >= points[path]) continue;
      const here = pathStarts[path] + step;
      const next = step + 1 < points[path] ? here + 1 : here;
      const other = next === here && step ? here - 1 : next;
      const turn = (((angle[next] - angle[here]) << 24) >> 24) * part;
      visit(
        unit * (x[here] + part * (x[next] - x[here])),
        unit * (y[here] + part * (y[next] - y[here])),
        ((angle[here] + turn - 64) * Math.PI) / 128,
        unit * size[2 * path],
        unit * size[2 * path + 1],
        other !== here && unit * Math.hypot(x[other] - x[here], y[other] - y[here]) < this.standing * this.every,
      );
    }
  }

  /** The vehicles on the road, and those that stand. */
  count(time) {
    const frame = Math.floor(this.place(time));
    return [this.counts[frame], this.counts[this.frames + frame]];
  }

  /** A light's state, and for how many seconds it has been shown. */
  signals(light, time) {
    const [from, to] = [this.logStarts[light], this.logStarts[light + 1]];
    const entry = d3.bisectRight(this.times, (time - this.begin) / this.tick + 1e-6, from, to) - 1;
    if (entry < from) return null;
    return { state: this.states[this.shown[entry]], age: time - this.begin - this.tick * this.times[entry] };
  }

  /** By approach, the metres from the line to the back of its queue at the last look. */
  queuesAt(time) {
    const look = d3.bisectRight(this.looks, (time - this.begin) / this.tick + 1e-6) - 1;
    return (leg) => (look < 0 ? 0 : this.queues[leg * this.looks.length + look]);
  }

  /** For a light in greensplit's hands: the states of its stage and the next, and the seconds of green that it plans. */
  plan(light, time) {
    if (this.planned[light] < 0) return null;
    const frame = Math.floor(this.place(time));
    const [stage, next, left] = [0, 1, 2].map(
      (part) => this.plans[(3 * this.planned[light] + part) * this.frames + frame],
    );
    const since = time - this.start - frame * this.every;
    if (stage < 0) return null;
    return {
      stage: this.plannedStates[stage],
      next: this.plannedStates[next],
      left: left < 0 ? null : Math.max(0, left - since),
    };
  }

  /** The edges that are kept red within a stage that serves them. */
  heldAt(time) {
    return new Set(this.held.filter(([, start, end]) => start <= time && time < end).map(([edge]) => edge));
  }
}
