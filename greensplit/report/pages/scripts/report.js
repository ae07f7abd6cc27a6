// Shows the front page or one junction's, as the address says. A junction is drawn when it is first needed.

function drawJunction(article) {
  if (article.dataset.drawn) return;
  article.dataset.drawn = "yes";
  const study = DATA.cases[article.dataset.case];
  const light = study.lights[article.dataset.light];
  const network = DATA.networks[study.network];
  const shape = network?.lights.find(({ id }) => id === light.id);
  if (shape) {
    const layout = d3.select(article).select(".layout");
    const stages = light.runs.findLast((run) => run?.stages.length)?.stages;
    drawLanes(layout.append("figure"), network, shape);
    if (stages) drawStages(layout.append("figure"), shape, stages);
  }
  drawTiming(d3.select(article).select(".timing"), study, light, shape);
}

function openPage() {
  const target = document.getElementById(location.hash.slice(1));
  const junction = target?.closest(".junction");
  d3.selectAll(".open").classed("open", false);
  d3.select(junction ?? "main").classed("open", true);
  d3.select("body").classed("paged", true).classed("one", Boolean(junction));
  if (junction) drawJunction(junction);
  target?.closest("details")?.setAttribute("open", "");
  if (junction) scrollTo(0, 0);
  else target?.scrollIntoView();
}

addEventListener("hashchange", openPage);
addEventListener("beforeprint", () => {
  if (document.body.classList.contains("one")) return;
  d3.selectAll("details").attr("open", "");
  document.querySelectorAll(".junction").forEach(drawJunction);
});
openPage();
document.querySelectorAll(".map").forEach(drawMap);
