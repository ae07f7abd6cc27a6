// The front page's map: each junction and approach, coloured by its change in delay or by its level of service.

const LEVEL_COLOURS = new Map(
  d3.zip([..."ABCDEF"], ["#2c7bb6", "#74add1", "#c9c27a", "#fdae61", "#f46d43", "#a50026"]),
);

/** Gives the colour of a mark, and the entries of the key. */
function mapColours(study) {
  if (study.sides.length < 2) {
    return [(mark) => LEVEL_COLOURS.get(mark.level), [...LEVEL_COLOURS].map(([level, colour]) => [colour, level])];
  }
  const marks = study.lights.flatMap((light) => [light.mark, ...light.approaches.map(([, mark]) => mark)]);
  const usual = d3.quantile(marks.filter(Boolean), 0.85, (mark) => Math.abs(mark.delay)) ?? 0;
  const limit = 2 * roundLength(Math.max(usual, 2) * 0.75);
  const steps = [-1, -0.5, 0, 0.5, 1].map((share) => share * limit);
  const scale = d3.scaleLinear(steps, ["#08458c", "#4a9bd1", "#cfc9ae", "#f08c4a", "#b81c0c"]).clamp(true);
  const words = (seconds) =>
    `${d3.format(seconds ? "+" : "")(seconds)} s${Math.abs(seconds) === limit ? " or beyond" : ""}`;
  return [(mark) => scale(mark.delay), steps.map((seconds) => [scale(seconds), words(seconds)])];
}

function drawMap(figure) {
  const number = figure.dataset.case;
  const study = DATA.cases[number];
  const network = DATA.networks[study.network];
  const shapes = new Map(network.lights.map((light) => [light.id, light]));
  const lights = study.lights.map((light, page) => ({ ...light, page, shape: shapes.get(light.id) }));
  const placed = lights.filter((light) => light.shape);
  const [colourOf, key] = mapColours(study);

  const [left, top, right, bottom] = boxOf(
    placed.flatMap(({ shape }) => shape.legs.map((leg) => startOf(leg.line, 250))),
  );
  const size = Math.max(right - left, bottom - top, 100);
  const [width, height] = [right - left + size / 10, bottom - top + size / 10];
  const svg = d3.select(figure).insert("svg", "figcaption").attr("aria-label", "Map of the junctions");
  svg.attr("viewBox", [left - size / 20, top - size / 20, width, height]);
  const world = svg.append("g");
  const roads = network.lanes.map(([, , line]) => pathOf(line)).join("");
  world.append("path").attr("d", roads).attr("stroke", "#dcdfde").attr("stroke-width", 1);

  for (const light of placed) {
    for (const [edge, mark] of light.approaches) {
      const leg = light.shape.legs.find((leg) => leg.edge === edge);
      if (!leg || !mark) continue;
      const road = world
        .append("path")
        .attr("class", "approach")
        .attr("d", pathOf(startOf(leg.line, 250)));
      road.attr("stroke", colourOf(mark)).attr("stroke-width", mark.clear ? 3 : 1.5);
      road.append("title").text(`${roadName(leg)}: ${mark.words}`);
    }
  }
  const links = world
    .selectAll("a")
    .data(placed)
    .join("a")
    .attr("href", ({ page }) => `#junction-${number}-${page}`);
  const dots = links.append("circle").attr("vector-effect", "non-scaling-stroke");
  dots.attr("cx", ({ shape }) => shape.centre[0]).attr("cy", ({ shape }) => shape.centre[1]);
  dots.attr("fill", ({ mark }) => (mark?.clear ? colourOf(mark) : "#fff"));
  dots.attr("stroke", ({ mark }) => (mark && !mark.clear ? colourOf(mark) : "#39413e"));
  dots.attr("stroke-width", ({ mark }) => (mark && !mark.clear ? 2.5 : 0.8));
  links.append("title").text(({ shape, mark }) => `${shape.name}: ${mark?.words ?? "no traffic"}`);

  const resize = () => {
    const frame = svg.node().getBoundingClientRect();
    const { k } = d3.zoomTransform(svg.node());
    const pixels = Math.min(frame.width / width, frame.height / height) || 500 / size; // It is hidden, if that is 0.
    const radius = Math.min(9, Math.max(3, (Math.sqrt(k) * pixels * size) / 12 / Math.sqrt(placed.length)));
    dots.attr("r", radius / pixels / k);
  };
  // A plain wheel, or one finger on the whole map, still scrolls the page.
  const steers = (event) =>
    event.type === "wheel"
      ? event.ctrlKey
      : !event.touches || event.touches.length > 1 || d3.zoomTransform(svg.node()).k > 1;
  const zoom = d3.zoom().scaleExtent([0.5, 60]).filter(steers);
  svg.call(zoom.on("zoom", ({ transform }) => world.attr("transform", transform).call(resize)));
  new ResizeObserver(resize).observe(svg.node());
  resize();

  const buttons = d3.select(figure).append("div").attr("class", "buttons");
  const button = (sign, name, act) => buttons.append("button").text(sign).attr("aria-label", name).on("click", act);
  button("+", "Zoom in", () => svg.call(zoom.scaleBy, 2));
  button("−", "Zoom out", () => svg.call(zoom.scaleBy, 0.5));
  button("Fit", "Show all", () => svg.call(zoom.transform, d3.zoomIdentity));
  drawKey(d3.select(figure).insert("div", "figcaption"), key);
}
