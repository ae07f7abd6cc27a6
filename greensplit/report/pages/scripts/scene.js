// Draws the network and its traffic. The sides share one view, and so one picture of the roads.

const COLOURS = {
  road: "#cdd2d0",
  footway: "#e4e2d8",
  moving: "#1769c2",
  standing: "#14181a",
  queue: "#ffa53d",
  held: "#7b2cbf",
  walker: "#c2388f",
};
const LANES_AT_ONCE = 1000; // With more in view, the roads are drawn anew only when the view comes to rest.
const CLOSE = 1.2; // pixels a metre, from which each lane has its own signals

function trace(pen, line) {
  pen.moveTo(line[0], line[1]);
  for (let k = 2; k < line.length; k += 2) pen.lineTo(line[k], line[k + 1]);
}

function strokeAll(pen, lines, colour, width) {
  pen.beginPath();
  for (const line of lines) trace(pen, line);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function mainSignal(leg) {
  const ways = leg.lanes.flatMap((lane) => lane.ways).filter(({ signal }) => signal >= 0);
  return d3.least(ways, (way) => 2 * !way.main + (way.turn !== "through"))?.signal;
}

class Scene {
  /** `changed` is called when it has something new to draw by itself. */
  constructor(network, changed) {
    this.changed = changed;
    this.lights = network.lights;
    this.footways = network.footways;
    this.lanes = network.lanes.map(([width, inside, line]) => ({ width, inside, line, box: boxOf([line]) }));
    this.box = boxOf(this.lanes.map(({ box }) => box));
    this.legs = this.lights.flatMap((light) => light.legs);
    this.legs.forEach((leg, number) => Object.assign(leg, { number, box: boxOf([leg.line]), signal: mainSignal(leg) }));
    for (const light of this.lights) light.box = boxOf(waysOf(light).map(({ line }) => line));
    this.roads = document.createElement("canvas");
  }

  /** `view` is a zoom transform from metres to the pixels of a side, which has this width and height. */
  look(view, width, height) {
    const resized = width !== this.width || height !== this.height;
    const margin = 30;
    const [[left, top], [right, bottom]] = [view.invert([0, 0]), view.invert([width, height])];
    Object.assign(this, { view, width, height, seen: [left - margin, top - margin, right + margin, bottom + margin] });
    const lanes = this.lanes.filter(({ box }) => overlaps(box, this.seen));
    clearTimeout(this.resting);
    if (resized || lanes.length < LANES_AT_ONCE) this.drawRoads(lanes);
    else this.resting = setTimeout(() => this.drawRoads(lanes), 150);
    this.changed();
  }

  /** Clears a canvas, and sets it to draw in metres. */
  penOf(canvas) {
    const [width, height] = [this.width, this.height].map((pixels) =>
      Math.max(1, Math.round(pixels * devicePixelRatio)),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.resetTransform();
    pen.clearRect(0, 0, width, height);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.transform(this.view.k, 0, 0, this.view.k, this.view.x, this.view.y);
    return pen;
  }

  drawRoads(lanes) {
    const pen = this.penOf(this.roads);
    const { k } = this.view;
    pen.lineJoin = "round";
    strokeAll(pen, this.footways, COLOURS.footway, Math.max(1.5, 0.5 / k));
    for (const { width, inside, line } of lanes) {
      strokeAll(pen, [line], COLOURS.road, Math.max(inside || k < CLOSE ? width : width - 0.25, 1 / k));
    }
    if (k >= CLOSE) {
      pen.setLineDash([0.6]);
      strokeAll(
        pen,
        this.lights.flatMap((light) => light.walks.map(([, line]) => line)),
        "#fff",
        3,
      );
      pen.setLineDash([]);
    }
    this.covered = [...this.view.invert([0, 0]), this.width / k, this.height / k];
    this.changed();
  }

  /** The number of the light at this place on a side, or -1. */
  lightAt(point) {
    const [x, y] = this.view.invert(point);
    const gap = ({ centre }) => Math.hypot(centre[0] - x, centre[1] - y);
    const near = this.lights.filter((light) => gap(light) <= light.radius + 16 / this.view.k);
    return this.lights.indexOf(d3.least(near, gap));
  }

  draw(canvas, film, time, chosen) {
    const pen = this.penOf(canvas);
    pen.drawImage(this.roads, ...this.covered);
    if (film.covers(time)) {
      this.drawQueues(pen, film, time);
      this.drawVehicles(pen, film, time);
      this.drawLights(pen, film, time);
    }
    if (chosen >= 0) {
      const { centre, radius } = this.lights[chosen];
      pen.beginPath();
      pen.arc(...centre, 1.3 * radius + 9 / this.view.k, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: "#0072b2", lineWidth: 1.5 / this.view.k }).stroke();
    }
    this.drawScale(pen);
  }

  drawQueues(pen, film, time) {
    const [queue, held] = [film.queuesAt(time), film.heldAt(time)];
    pen.lineJoin = "round";
    for (const leg of this.legs.filter(({ box }) => overlaps(box, this.seen))) {
      const [metres, isHeld] = [queue(leg.number), held.has(leg.edge)];
      if (metres * this.view.k < 2 && !isHeld) continue;
      const line = startOf(leg.line, isHeld ? Math.max(metres, 10 / this.view.k) : metres);
      pen.globalAlpha = this.view.k < CLOSE ? 0.9 : 0.5;
      strokeAll(
        pen,
        [line],
        isHeld ? COLOURS.held : COLOURS.queue,
        Math.max(3.2 * leg.lanes.length + 1.5, 6 / this.view.k),
      );
    }
    pen.globalAlpha = 1;
  }

  /** However far out the view is, each stays large enough to see. */
  drawVehicles(pen, film, time) {
    const [left, top, right, bottom] = this.seen;
    const least = 2.4 / this.view.k;
    const side = Math.max(least, 0.8);
    const kinds = { moving: [], standing: [], walker: [] }; // To change the pen's colour costs more than to draw.
    film.eachVehicle(time, (x, y, heading, length, width, stands) => {
      if (x < left || x > right || y < top || y > bottom) return;
      (length ? (stands ? kinds.standing : kinds.moving) : kinds.walker).push({ x, y, heading, length, width });
    });
    for (const [kind, all] of Object.entries(kinds)) {
      pen.fillStyle = pen.strokeStyle = COLOURS[kind];
      for (const { x, y, heading, length, width } of all) {
        if (length <= least) {
          pen.fillRect(x - side / 2, y - side / 2, side, side);
          continue;
        }
        pen.lineWidth = Math.max(width, least);
        pen.beginPath();
        trace(pen, [x, y, x - length * Math.cos(heading), y - length * Math.sin(heading)]);
        pen.stroke();
      }
    }
  }

  drawLights(pen, film, time) {
    this.lights.forEach((light, number) => {
      const shown = overlaps(light.box, this.seen) && film.signals(number, time);
      if (shown && this.view.k < CLOSE) this.drawFar(pen, light, shown.state);
      else if (shown) this.drawClose(pen, light, shown.state);
    });
  }

  /** An approach has one mark, for its main movement. */
  drawFar(pen, { legs }, state) {
    const { k } = this.view;
    const side = Math.min(6, 3 + 5 * k) / k;
    for (const { signal, line } of legs) {
      const { x, y } = endOf(startOf(line, 2 / k));
      pen.fillStyle = signalColour(state[signal]);
      pen.fillRect(x - side / 2, y - side / 2, side, side);
    }
  }

  /** Each way from each lane has its own. */
  drawClose(pen, light, state) {
    for (const { signal, line } of waysOf(light)) {
      const colour = signalColour(state[signal]);
      if (colour !== RED) strokeAll(pen, [line], `${colour}70`, Math.max(0.3, 1 / this.view.k));
    }
    for (const lane of light.legs.flatMap((leg) => leg.lanes)) this.drawStopLine(pen, lane, state);
    for (const [signal, line] of light.walks) if (isGreen(state[signal])) strokeAll(pen, [line], `${GREEN}60`, 3);
  }

  /** Its ways come from left to right, and each has its share of the line. */
  drawStopLine(pen, { line, width, ways }, state) {
    const { angle } = endOf(startOf(line, 0.5));
    const thickness = Math.max(1, 3.5 / this.view.k);
    const [dx, dy] = [Math.cos(angle), Math.sin(angle)];
    const across = (share) => [
      line[0] - (dx * thickness) / 2 + dy * width * share,
      line[1] - (dy * thickness) / 2 - dx * width * share,
    ];
    ways.forEach(({ signal }, k) => {
      const part = [...across(k / ways.length - 0.5), ...across((k + 1) / ways.length - 0.5)];
      if (signal >= 0) strokeAll(pen, [part], signalColour(state[signal]), thickness);
    });
  }

  drawScale(pen) {
    const metres = roundLength(90 / this.view.k);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    Object.assign(pen, { fillStyle: "#39413e", font: "11px system-ui, sans-serif" });
    pen.fillRect(8, this.height - 9, metres * this.view.k, 2);
    pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 8, this.height - 13);
  }
}
