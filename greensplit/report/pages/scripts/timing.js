// A junction's greens and cycles over time, and its coordination diagram.

const GROUP_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#b8a800", "#7f7f7f"];
// Hollow and unlike, so that greens of one length do not hide each other. Each is drawn from its centre.
const GROUP_MARKS = [
  "m-2 0a2 2 0 0 0 4 0a2 2 0 0 0-4 0",
  "m-2 0h4m-2-2v4",
  "m-1.6-1.6l3.2 3.2m0-3.2l-3.2 3.2",
  "m-1.7-1.7h3.4v3.4h-3.4z",
  "m0-2.2l2.1 3.7h-4.2z",
  "m0-2.4l2.4 2.4l-2.4 2.4l-2.4-2.4z",
  "m0 2.2l2.1-3.7h-4.2z",
];
const CHART = { width: 400, height: 170, left: 40, right: 21, top: 6, bottom: 20 };
const CLOCK_STEPS = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

/** Its greens as pairs of times, and its arrivals. They come as tenths of a second, each from the one before. */
function unpackMovement(movement, start) {
  const times = (tenths) => Array.from(d3.cumsum(tenths), (sum) => start + sum / 10);
  const arrivals = movement.arrivals && times(movement.arrivals);
  return { ...movement, greens: pointsOf(times(movement.greens)), arrivals };
}

/** `points` are in the plot's own units. */
function drawMarks(plot, points, mark, colour, width) {
  const marks = plot
    .append("path")
    .attr("d", points.map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}${mark}`).join(""));
  return marks.attr("fill", "none").attr("stroke", colour).attr("stroke-width", width).attr("stroke-linecap", "round");
}

function drawGroup(plot, points, group) {
  return drawMarks(
    plot,
    points,
    GROUP_MARKS[group % GROUP_MARKS.length],
    GROUP_COLOURS[group % GROUP_COLOURS.length],
    0.8,
  );
}

/** Axes with the clock along x. Gives the area inside them, which clips, and the two scales. */
function drawChart(parent, title, [start, end], most, measure) {
  const box = parent.append("div");
  box.append("small").text(title);
  const svg = box.append("svg").attr("viewBox", [0, 0, CHART.width, CHART.height]);
  svg.attr("role", "img").attr("aria-label", `${measure}: ${title}`);
  const [width, height] = [CHART.width - CHART.left - CHART.right, CHART.height - CHART.top - CHART.bottom];
  const x = d3.scaleLinear([start, Math.max(end, start + 1)], [0, width]);
  const y = d3.scaleLinear([0, most], [height, 0]).nice(5);
  const frame = svg.append("g").attr("transform", `translate(${CHART.left},${CHART.top})`);
  const plot = frame.append("svg").attr("width", width).attr("height", height).style("width", `${width}px`);
  const step = CLOCK_STEPS.find((step) => (end - start) / step <= 6) ?? 86400 * Math.ceil((end - start) / 86400 / 3);
  const ticks = d3.range(Math.ceil(start / step) * step, end + 1e-6, step);
  const below = d3
    .axisBottom(x)
    .tickValues(ticks)
    .tickFormat((time) => clock(time % 86400, step < 60));
  frame.append("g").attr("transform", `translate(0,${height})`).call(below.tickSizeOuter(0));
  frame.append("g").call(d3.axisLeft(y).ticks(5));
  const name = frame.append("text").text(measure).attr("font-size", 10).attr("text-anchor", "middle");
  name.attr("transform", `translate(-31,${height / 2}) rotate(-90)`);
  return [plot, x, y];
}

/** A movement's cycles, each from the end of one green to the end of the next. The run may cut the last one short. */
function cyclesOf({ greens }, { begin, end }) {
  const cycles = greens.map(([green, stop], k) => ({ start: k ? greens[k - 1][1] : begin, green, stop, whole: k > 0 }));
  const last = cycles.at(-1);
  if (last && last.stop >= end) last.whole = false;
  else cycles.push({ start: last?.stop ?? begin, green: end, stop: end, whole: false });
  return cycles;
}

const lengthOf = ({ start, stop }) => stop - start;

/** `groups` are the numbers of movements that always have green together. */
function drawGreens(figure, runs, groups, chosen, period, most) {
  const charts = figure.append("div").attr("class", "charts greens");
  for (const run of runs) {
    const [plot, x, y] = drawChart(charts, run.side, period, most, "Green and cycle (s)");
    const cycles = run.cycles.filter((cycle) => cycle.whole);
    const line = d3
      .line(
        (cycle) => x(cycle.stop),
        (cycle) => y(lengthOf(cycle)),
      )
      .curve(d3.curveStepBefore);
    plot.append("path").attr("class", "cycle").attr("d", line(cycles)).attr("fill", "none").attr("stroke", "#1c2321");
    groups.forEach(([first], k) => {
      const whole = run.movements[first].greens.filter(([start, stop]) => start > run.begin && stop < run.end);
      drawGroup(
        plot,
        whole.map(([start, stop]) => [x(start), y(stop - start)]),
        k,
      ).attr("class", "green");
    });
  }
  const key = figure.append("div").attr("class", "key note");
  const entry = (words) => {
    const item = key.append("span");
    const sample = item.append("svg").attr("viewBox", "-3.5 -3.5 7 7");
    item.append("span").text(words);
    return sample;
  };
  drawMarks(entry(`Cycle of ${chosen}`), [[-3, 0]], "h6", "#1c2321", 0.8);
  groups.forEach((group, k) => {
    const turns = d3.groups(
      group.map((number) => runs[0].movements[number]),
      (own) => compass(own.direction) || own.edge,
    );
    const words = turns.map(([road, own]) => `${road} ${own.map(({ turn }) => turn).join(", ")}`).join("; ");
    drawGroup(entry(words), [[0, 0]], k);
  });
}

function drawCoordination(figure, runs, number, period, most) {
  const charts = figure.append("div").attr("class", "charts coordination");
  for (const { side, cycles, movements } of runs) {
    const starts = cycles.map((cycle) => cycle.start);
    const arrivals = movements[number].arrivals.map((time) => [time, cycles[d3.bisectRight(starts, time, 1) - 1]]);
    const onGreen = d3.mean(arrivals, ([time, cycle]) => +(time >= cycle.green && time < cycle.stop));
    const share = arrivals.length ? `, ${Math.round(100 * onGreen)}% on green` : "";
    const [plot, x, y] = drawChart(
      charts,
      `${side}: ${arrivals.length} arrivals${share}`,
      period,
      most,
      "Time in the cycle (s)",
    );
    const band = (from, to) => (cycle) =>
      `M${x(cycle.start)} ${y(cycle[from] - cycle.start)}H${x(cycle.stop)}V${y(cycle[to] - cycle.start)}H${x(cycle.start)}Z`;
    plot
      .append("path")
      .attr("d", cycles.map(band("start", "green")).join(""))
      .attr("fill", "#fbe3df");
    plot
      .append("path")
      .attr("d", cycles.map(band("green", "stop")).join(""))
      .attr("fill", "#a5dec4");
    const places = arrivals.map(([time, cycle]) => [x(time), y(time - cycle.start)]);
    drawMarks(plot, places, "h0", "#1c2321", 1.8).attr("class", "arrivals");
  }
  const caption = "Coordination: each dot is an arrival, at its time since the last green ended. ";
  figure.append("figcaption").text(`${caption}Where lights are well coordinated, the dots lie in the green.`);
}

function drawTiming(section, study, light, shape) {
  const runs = light.runs.map((run, k) => run && { ...run, side: study.sides[k] }).filter(Boolean);
  if (!runs.length) return;
  for (const run of runs) run.movements = run.movements.map((movement) => unpackMovement(movement, run.start));
  const counts = runs[0].movements.map((_, k) => d3.sum(runs, (run) => run.movements[k].arrivals?.length));
  const used = d3.range(counts.length).filter((k) => counts[k] || !d3.sum(counts));
  const pattern = (k) => runs.map((run) => run.movements[k].greens).join("|");
  const groups = [...d3.group(used, pattern).values()];
  const period = [d3.min(runs, (run) => run.start), d3.max(runs, (run) => run.end)];
  const nameOf = (k) => {
    const movement = runs[0].movements[k];
    return `${roadName(shape?.legs.find((leg) => leg.edge === movement.edge) ?? movement)}, ${movement.turn}`;
  };

  const heading = section.append("h3").text(`Greens, cycles and coordination, seed ${study.seed} `);
  heading
    .append("small")
    .attr("class", "on-paper")
    .text(shape?.name ?? light.id); // It may start a new sheet.
  const choice = section.append("label").text("Movement: ").append("select");
  choice
    .selectAll("option")
    .data(used)
    .join("option")
    .attr("value", (k) => k)
    .text(nameOf);
  const drawings = section.append("div");
  const draw = () => {
    const number = +choice.property("value");
    const { direction, turn } = runs[0].movements[number];
    for (const run of runs) run.cycles = cyclesOf(run.movements[number], run);
    const shown = runs.flatMap((run) => run.cycles.filter((cycle) => cycle.stop > run.start));
    const greens = runs.flatMap((run) => groups.flatMap(([k]) => run.movements[k].greens));
    // One green that rests for minutes would flatten all the others.
    const cycle = Math.min(d3.max(shown, lengthOf) ?? 0, 2 * (d3.quantile(shown, 0.9, lengthOf) ?? 0));
    const green = d3.quantile(greens, 0.97, ([start, stop]) => stop - start) ?? 0;
    drawings.selectChildren().remove();
    drawGreens(
      drawings.append("figure"),
      runs,
      groups,
      `${compass(direction)} ${turn}`,
      period,
      1.03 * Math.max(cycle, green, 10),
    );
    if (runs.every((run) => run.movements[number].arrivals)) {
      drawCoordination(drawings.append("figure"), runs, number, period, Math.max(cycle, 10));
    }
  };
  // The busiest through movement comes first, unless it has no signal to wait for.
  const waits = (k) => runs.every((run) => run.movements[k].greens.length > 1);
  const [first] = d3.sort(
    used,
    (k) => !waits(k),
    (k) => runs[0].movements[k].turn !== "through",
    (k) => -counts[k],
  );
  choice.property("value", first).on("change", draw);
  draw();
}
