// The replay's clock and its controls.

const SIDE_COLOURS = ["#7f7f7f", "#0072b2"];
const PAN = 60; // pixels a key

class Player {
  constructor(network, films) {
    this.films = films;
    this.scene = new Scene(network, () => this.redraw());
    this.begin = d3.min(films, (film) => film.begin);
    this.end = d3.max(films, (film) => film.end);
    this.time = d3.max(films, (film) => Math.min(film.begin + (film.warm_up ?? 0), film.end));
    this.light = -1;
    this.playing = false;
    this.sections = d3.selectAll("section").style("--side", (_, k) => SIDE_COLOURS.at(k - films.length));
    this.canvases = this.sections.select("canvas");
    this.panels = films.map(
      (film, k) => new Panel(this.sections.select(".panel").nodes()[k], film, () => this.choose(-1)),
    );
    this.followPointer();
    this.followControls();
    addEventListener("keydown", (event) => this.press(event));
    this.drawStanding();
    this.fit();
  }

  get size() {
    const { width, height } = this.canvases.node().getBoundingClientRect();
    return [width, height];
  }

  followPointer() {
    this.zoom = d3.zoom().scaleExtent([0.002, 40]).clickDistance(4);
    this.zoom.on("zoom", ({ transform }) => {
      this.canvases.property("__zoom", transform); // Each side keeps its own, from which its next gesture starts.
      this.scene.look(transform, ...this.size);
    });
    this.canvases.call(this.zoom).on("click", (event) => this.choose(this.scene.lightAt(d3.pointer(event))));
    this.canvases.on("mousemove.cursor", (event) => {
      event.target.style.cursor = this.scene.lightAt(d3.pointer(event)) < 0 ? "" : "pointer";
    });
    new ResizeObserver(() => {
      const { view, width, height } = this.scene;
      this.centreOn(view.invert([width / 2, height / 2]), view.k);
    }).observe(this.canvases.node());
  }

  followControls() {
    const names = d3.select("#light").selectAll(".light").data(this.scene.lights).join("option");
    names.attr("value", (_, k) => k).text((light) => light.name);
    d3.select("#light").on("change", ({ target }) => this.visit(+target.value));
    d3.select("#play").on("click", () => this.play(!this.playing));
    d3.select("#time")
      .attr("min", this.begin)
      .attr("max", this.end)
      .on("input", ({ target }) => this.seek(+target.value));
    d3.select("#in").on("click", () => this.zoomBy(1.6));
    d3.select("#out").on("click", () => this.zoomBy(1 / 1.6));
    d3.select("#fit").on("click", () => this.fit());
  }

  press(event) {
    const { key, target } = event;
    // A control keeps the keys that work it.
    const own =
      (key.startsWith("Arrow") && target.matches("input, select")) ||
      (key === " " && target.matches("button, select, summary"));
    const typing = target.id === "light" && key !== "Escape";
    if (own || typing || event.ctrlKey || event.metaKey || event.altKey) return;
    const count = this.scene.lights.length;
    const act = {
      " ": () => this.play(!this.playing),
      ",": () => this.seek(this.time - 1),
      ".": () => this.seek(this.time + 1),
      "<": () => this.seek(this.time - 60),
      ">": () => this.seek(this.time + 60),
      s: () => this.changeSpeed(-1),
      f: () => this.changeSpeed(1),
      "+": () => this.zoomBy(1.6),
      "=": () => this.zoomBy(1.6),
      "-": () => this.zoomBy(1 / 1.6),
      0: () => this.fit(),
      arrowleft: () => this.pan(PAN, 0),
      arrowright: () => this.pan(-PAN, 0),
      arrowup: () => this.pan(0, PAN),
      arrowdown: () => this.pan(0, -PAN),
      n: () => count && this.visit((this.light + 1) % count),
      p: () => count && this.visit((Math.max(this.light, 0) + count - 1) % count),
      escape: () => this.choose(-1),
    }[key.toLowerCase()];
    if (!act) return;
    event.preventDefault();
    act();
  }

  centreOn([x, y], k) {
    const [width, height] = this.size;
    this.zoom.transform(
      d3.select(this.canvases.node()),
      d3.zoomIdentity.translate(width / 2 - k * x, height / 2 - k * y).scale(k),
    );
  }

  fit() {
    const [left, top, right, bottom] = this.scene.box;
    const [width, height] = this.size;
    const k = 0.95 * Math.min(width / (right - left + 1), height / (bottom - top + 1));
    this.centreOn([(left + right) / 2, (top + bottom) / 2], k || 1);
  }

  zoomBy(factor) {
    this.zoom.scaleBy(d3.select(this.canvases.node()), factor);
  }

  pan(right, down) {
    const { k } = this.scene.view;
    this.zoom.translateBy(d3.select(this.canvases.node()), right / k, down / k);
  }

  choose(light) {
    this.light = light;
    d3.select("#light").property("value", light);
    this.redraw();
  }

  /** Chooses a light, and goes to it. */
  visit(light) {
    this.choose(light);
    if (light >= 0) this.centreOn(this.scene.lights[light].centre, Math.max(this.scene.view.k, 2));
  }

  seek(time) {
    this.time = Math.max(this.begin, Math.min(time, this.end));
    this.redraw();
  }

  changeSpeed(steps) {
    const speeds = document.getElementById("speed");
    speeds.selectedIndex = Math.max(0, Math.min(speeds.selectedIndex + steps, speeds.length - 1));
  }

  play(on) {
    if (on && this.time >= this.end) this.time = this.begin;
    this.playing = on;
    this.lastFrame = null;
    d3.select("#play").text(on ? "Pause" : "Play");
    this.redraw();
  }

  redraw() {
    this.waiting ||= requestAnimationFrame((now) => {
      this.waiting = 0;
      if (this.playing) {
        // Frames stop while the page is hidden, and the clock must not leap when they come again.
        const seconds = Math.min((now - (this.lastFrame ?? now)) / 1000, 0.5);
        this.lastFrame = now;
        this.seek(this.time + seconds * document.getElementById("speed").value);
        if (this.time >= this.end) this.play(false);
      }
      this.draw();
    });
  }

  draw() {
    const { scene, time, light } = this;
    this.films.forEach((film, k) => {
      scene.draw(this.canvases.nodes()[k], film, time, light);
      this.panels[k].show(scene.lights, light, time);
    });
    this.sections.select(".count").text((_, k) => this.countWords(this.films[k]));
    d3.select("#clock").text(clock(time, true));
    d3.select("#time").property("value", time).attr("aria-valuetext", clock(time, true));
  }

  countWords(film) {
    if (!film.covers(this.time))
      return `This run ${this.time > film.end ? "ended" : "begins"} at ${clock(this.time > film.end ? film.end : film.begin, true)}`;
    const [all, standing] = film.count(this.time);
    const held = film.heldAt(this.time).size;
    const warming = this.time < film.begin + film.warm_up ? " (warm-up)" : "";
    return `${all} vehicles, ${standing} standing${held ? `; ${held} road${held > 1 ? "s" : ""} held back` : ""}${warming}`;
  }

  /** Above the slider: the vehicles that stand on each side, over the whole run. */
  drawStanding() {
    const lines = this.films.map((film) => {
      const spells = d3.groups(d3.range(film.frames), (frame) => Math.floor((frame * 120) / film.frames));
      return spells.map(([, own]) => [
        film.start + film.every * d3.mean(own),
        d3.mean(own, (frame) => film.counts[film.frames + frame]),
      ]);
    });
    const x = d3.scaleLinear([this.begin, this.end], [0, 100]);
    const y = d3.scaleLinear([0, d3.max(lines.flat(), ([, count]) => count) || 1], [98, 2]);
    const paths = d3.select("#standing").attr("viewBox", "0 0 100 100").selectAll("path").data(lines).join("path");
    paths
      .attr(
        "d",
        d3.line(
          ([time]) => x(time),
          ([, count]) => y(count),
        ),
      )
      .attr("stroke", (_, k) => SIDE_COLOURS.at(k - lines.length));
    const walkers = this.films.some((film) => film.size.includes(0)) ? [[COLOURS.walker, "on foot"]] : [];
    const held = this.films.some((film) => film.held.length) ? [[COLOURS.held, "held back"]] : [];
    drawKey(d3.select("footer"), [
      [COLOURS.moving, "moving"],
      [COLOURS.standing, "standing"],
      [COLOURS.queue, "queue"],
      ...held,
      ...walkers,
    ]);
    d3.select("footer .key").append("span").attr("class", "aside").text("Above the slider: vehicles standing");
  }
}

let player;

async function start() {
  const network = await (await inflate(DATA.network)).json();
  const films = await Promise.all(DATA.runs.map(Film.open));
  d3.select("#status").remove();
  d3.selectAll("main, footer").property("hidden", false);
  player = new Player(network, films);
  const asked = new URLSearchParams(location.hash.slice(1)).get("light");
  player.visit(network.lights.findIndex(({ id }) => id === asked));
}

start().catch((error) => {
  d3.select("#status").text(`This browser cannot open the replay (${error.message}). Use one from 2023 or later.`);
  throw error;
});
