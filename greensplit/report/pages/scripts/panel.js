// What one light shows, plans and holds back on one side, and its queues.

const greensOf = (state) => [...state].map((letter) => +isGreen(letter)).join("");

function stageWords(stages, shown, plan, holds) {
  if (!shown) return "Its signals were not recorded.";
  const number = plan
    ? stages.indexOf(plan.stage)
    : stages.findIndex((stage) => greensOf(stage) === greensOf(shown.state));
  const changing = /[yYu]/.test(shown.state);
  if (number >= 0 && !changing && greensOf(stages[number]) === greensOf(shown.state)) {
    return `Stage ${number}, for ${Math.floor(shown.age)} s.`;
  }
  if (number < 0 || !plan) return "Between stages.";
  return holds ? `Stage ${number}, in part.` : `Changing to stage ${number}.`;
}

function planWords(stages, plan) {
  if (!plan || plan.left === null) return "";
  const next = stages.indexOf(plan.next);
  return `It plans ${Math.ceil(plan.left)} s more for stage ${stages.indexOf(plan.stage)}${next < 0 ? "" : `, then stage ${next}`}.`;
}

class Panel {
  constructor(element, film, close) {
    this.film = film;
    this.box = d3.select(element);
    this.picture = this.box.append("svg").attr("role", "img").attr("aria-label", "What has green");
    const words = this.box.append("div");
    this.title = words.append("h3");
    const line = words.append("p");
    [this.stage, this.plan] = ["stage", "plan"].map((name) => line.append("span").attr("class", name));
    this.holds = words.append("p").attr("class", "held");
    const table = words.append("table");
    table.append("thead").append("tr").selectAll("th").data(["Approach", "Queue"]).join("th").text(String);
    this.rows = table.append("tbody");
    words.append("button").text("×").attr("aria-label", "Close").on("click", close);
  }

  show(lights, number, time) {
    const { film } = this;
    this.box.property("hidden", number < 0);
    if (number < 0) return;
    const light = lights[number];
    const running = film.covers(time);
    const [shown, plan] = running ? [film.signals(number, time), film.plan(number, time)] : [];
    const [queue, edges] = [film.queuesAt(time), film.heldAt(time)];
    const held = light.legs.filter((leg) => edges.has(leg.edge));
    const state =
      shown?.state ??
      "r".repeat(1 + d3.max([...waysOf(light).map((way) => way.signal), ...light.walks.map(([k]) => k)]));
    if (this.drawn !== `${number} ${state}`) drawSignals(this.picture, light, state);
    this.drawn = `${number} ${state}`;
    this.title.text(light.name).attr("title", light.id);
    this.stage.text(running ? `${stageWords(film.stages[number], shown, plan, held.length)} ` : "");
    this.plan.text(planWords(film.stages[number], plan));
    const holding = held.length ? `It holds back: ${held.map(roadName).join("; ")}.` : "It holds no road back.";
    this.holds.text(held.length || (plan && plan.left !== null) ? holding : "").classed("held", held.length);
    const rows = this.rows
      .selectAll("tr")
      .data(light.legs)
      .join((enter) => {
        const row = enter.append("tr");
        row.append("th");
        row.append("td");
        return row;
      });
    rows
      .select("th")
      .text(roadName)
      .attr("title", (leg) => `edge ${leg.edge}`);
    rows.select("td").text((leg) => (running ? `${queue(leg.number)} m` : "–"));
  }
}
