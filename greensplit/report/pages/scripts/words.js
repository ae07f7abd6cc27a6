// Times and roads in words. Users' names only ever go into a page through `text`.

const DATA = JSON.parse(document.getElementById("data").textContent);

/** The time of day that a simulation's time stands for. */
function clock(seconds, toTheSecond = false) {
  const whole = Math.floor(seconds + 1e-6);
  const time = new Date(1000 * whole).toISOString().slice(11, toTheSecond ? 19 : 16);
  return whole < 86400 ? time : `${time} (day ${Math.floor(whole / 86400) + 1})`;
}

/** "NEB 2" for "northeastbound 2". */
function compass(direction) {
  return direction.replace(/north|south|east|west|bound/g, (word) => word[0].toUpperCase());
}

function roadName({ street, direction, edge }) {
  if (street) return `${street}, ${direction}`;
  return direction ? direction[0].toUpperCase() + direction.slice(1) : `Edge ${edge}`;
}

/** `entries` are pairs of a colour and its meaning. */
function drawKey(parent, entries) {
  const items = parent.append("div").attr("class", "key note").selectAll("span").data(entries).join("span");
  items.append("i").style("background", ([colour]) => colour);
  items.append("span").text(([, meaning]) => meaning);
}
