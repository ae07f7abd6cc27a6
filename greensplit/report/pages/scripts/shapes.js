// Lines on the ground, and what a light shows. A line is a flat list of x and y, in metres.

const GREEN = "#009e60";
const YELLOW = "#f0b400";
const RED = "#d62718";

const isGreen = (letter) => "GgOo".includes(letter);
const signalColour = (letter) => (isGreen(letter) ? GREEN : "yYu".includes(letter) ? YELLOW : RED);
const pointsOf = (line) => d3.range(0, line.length, 2).map((k) => [line[k], line[k + 1]]);
const pathOf = (line) => `M${line.join(" ")}`;
const waysOf = (light) => light.legs.flatMap((leg) => leg.lanes.flatMap((lane) => lane.ways));

/** Its first metres. */
function startOf(line, metres) {
  const start = line.slice(0, 2);
  for (let k = 2; k < line.length && metres > 0; k += 2) {
    const [dx, dy] = [line[k] - line[k - 2], line[k + 1] - line[k - 1]];
    const length = Math.hypot(dx, dy);
    const share = Math.min(1, metres / length);
    if (length) start.push(line[k - 2] + share * dx, line[k - 1] + share * dy);
    metres -= length;
  }
  return start;
}

/** Where it ends, and its heading there in radians. */
function endOf(line) {
  const [x, y] = line.slice(-2);
  const [px, py] = line.slice(-4);
  return { x, y, angle: Math.atan2(y - py, x - px) };
}

/** Left, top, right and bottom. */
function boxOf(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const line of lines) {
    line.forEach((value, k) => {
      box[k % 2] = Math.min(box[k % 2], value);
      box[2 + (k % 2)] = Math.max(box[2 + (k % 2)], value);
    });
  }
  return box;
}

const overlaps = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** A round number of metres, up to `most`. */
function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [5, 2, 1].find((step) => step * power <= most * 1.0001);
}

function drawArrow(parent, line, colour, width, dashed = false) {
  const { x, y, angle } = endOf(line);
  const arrow = parent.append("g").attr("class", "arrow");
  const shaft = arrow.append("path").attr("d", pathOf(line)).attr("fill", "none");
  shaft.attr("stroke", colour).attr("stroke-width", width).attr("stroke-linejoin", "round");
  if (dashed) shaft.attr("stroke-dasharray", `${2 * width} ${width}`);
  const place = `translate(${x},${y}) rotate(${(angle * 180) / Math.PI}) scale(${width})`;
  arrow.append("path").attr("d", "M-.3 -1.6L2.8 0L-.3 1.6Z").attr("fill", colour).attr("transform", place);
}

/** An arrow for each way that is not red, dashed if it gives way, and a dotted line for each walk. */
function drawSignals(svg, light, state) {
  const [x, y] = light.centre;
  const reach = 1.25 * light.radius + 5;
  const width = reach / 26;
  svg
    .attr("viewBox", [x - reach, y - reach, 2 * reach, 2 * reach])
    .selectChildren()
    .remove();
  const lanes = light.legs.flatMap((leg) => leg.lanes);
  const ground = svg.append("path").attr("d", [...lanes, ...waysOf(light)].map(({ line }) => pathOf(line)).join(""));
  ground.attr("fill", "none").attr("stroke", "#e8eae9").attr("stroke-width", 3.3).attr("stroke-linejoin", "round");
  for (const [signal, line] of light.walks.filter(([signal]) => isGreen(state[signal]))) {
    const walk = svg.append("path").attr("d", pathOf(line)).attr("fill", "none").attr("stroke", "#0072b2");
    walk.attr("stroke-width", 1.5 * width).attr("stroke-dasharray", width / 2);
  }
  for (const lane of lanes) {
    const lead = pointsOf(startOf(lane.line, reach / 5))
      .reverse()
      .flat();
    for (const { signal, line } of lane.ways.filter(({ signal }) => signalColour(state[signal]) !== RED)) {
      drawArrow(svg, [...lead, ...line], signalColour(state[signal]), width, "go".includes(state[signal]));
    }
  }
}
