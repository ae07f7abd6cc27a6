// A junction's lanes, and its stages.

// Degrees to the right, for the arrow that is painted on a lane.
const BENDS = { "U-turn": -150, left: -70, "half left": -35, through: 0, "half right": 35, right: 70 };
const SHOWN_BACK = 24; // m of each approach

function drawLanes(figure, network, light) {
  const [x, y] = light.centre;
  const reach = 1.15 * light.radius + SHOWN_BACK;
  const unit = reach / 100;
  const svg = figure
    .append("svg")
    .attr("class", "plan")
    .attr("viewBox", [x - reach, y - reach, 2 * reach, 2 * reach]);
  svg.attr("role", "img").attr("aria-label", "The junction's lanes");
  const stroke = (line, colour, width) =>
    svg.append("path").attr("d", pathOf(line)).attr("fill", "none").attr("stroke", colour).attr("stroke-width", width);

  network.boxes ??= network.lanes.map(([, , line]) => boxOf([line]));
  const view = [x - reach - 5, y - reach - 5, x + reach + 5, y + reach + 5];
  for (const [width, inside, line] of network.lanes.filter((_, k) => overlaps(network.boxes[k], view))) {
    stroke(line, "#dcdfde", inside ? width : width - 0.2).attr("stroke-linejoin", "round");
  }
  for (const [, line] of light.walks) stroke(line, "#fff", 3).attr("stroke-dasharray", 0.6);
  for (const { line } of waysOf(light)) stroke(line, "#aab2af", 0.4 * unit);
  const lanes = light.legs.flatMap((leg) => leg.lanes);
  for (const { line, width } of lanes) stroke(line, "#66706c", width - 0.2).attr("class", "lane");
  for (const { line, width, ways } of lanes) {
    stroke(startOf(line, 0.6), "#1c2321", width);
    const stem = endOf(startOf(line, 5));
    const paint = svg.append("g");
    paint.attr("transform", `translate(${stem.x},${stem.y}) rotate(${(stem.angle * 180) / Math.PI + 180})`);
    for (const turn of new Set(ways.map((way) => way.turn))) {
      const [bend, length] = [((BENDS[turn] ?? 0) * Math.PI) / 180, turn === "through" ? 2 : 0.9];
      drawArrow(paint, [-3.5, 0, 0, 0, length * Math.cos(bend), length * Math.sin(bend)], "#fff", 0.3);
    }
  }

  const label = (text, x, y) => {
    const words = svg
      .append("text")
      .text(text)
      .attr("x", x)
      .attr("y", y)
      .attr("font-size", 7 * unit);
    words.attr("text-anchor", "middle").attr("dominant-baseline", "central").attr("paint-order", "stroke");
    return words
      .attr("stroke", "#fff")
      .attr("stroke-width", 2.5 * unit)
      .attr("stroke-linejoin", "round");
  };
  for (const leg of light.legs) {
    const place = endOf(startOf(leg.line, 0.75 * SHOWN_BACK));
    label(compass(leg.direction), place.x, place.y).attr("font-weight", 600);
  }
  const bar = roundLength(reach / 2);
  const [barX, barY] = [x - 92 * unit, y + 94 * unit];
  stroke([barX, barY, barX + bar, barY], "#1c2321", unit);
  label(`${bar} m`, barX + bar / 2, barY - 6 * unit);
  label("N ↑", x + 88 * unit, y - 91 * unit);
  const named = light.legs.filter((leg) => leg.street).map((leg) => `${compass(leg.direction)}: ${leg.street}.`);
  const caption = figure.append("figcaption").text("The lanes, and their turns. ");
  caption.append("span").attr("class", "on-screen").text(named.join(" "));
}

function drawStages(figure, light, stages) {
  const all = figure
    .append("div")
    .attr("class", "stages")
    .classed("many", stages.length > 6);
  stages.forEach((state, number) => {
    const one = all.append("div");
    drawSignals(one.append("svg").attr("role", "img").attr("aria-label", `Stage ${number}: ${state}`), light, state);
    one.append("small").text(`Stage ${number}`);
  });
  const walks = light.walks.length ? " Blue is a walk." : "";
  figure.append("figcaption").text(`What has green in each stage. A dashed arrow gives way.${walks}`);
}
