// Sorts and filters the index, and draws the trend of the ticked recordings. It stores and fetches nothing.
"use strict";

const MOST_LISTED = 20;
const SHEET_PX = 915; // what both A4 and Letter have room for
const CHART = { width: 680, height: 215, left: 44, right: 20, top: 26, bottom: 26 };
const FETUS_COLOURS = ["#000", "#2b78c2"];
const DAY_MS = 86400000;

const list = document.querySelector("#recordings tbody");
const trend = document.getElementById("trend");
const rows = [...list.rows].map((row) => ({ row, text: row.textContent.toLowerCase(), ...JSON.parse(row.dataset.about) }));

function add(parent, tag, text = "", attributes = {}) {
  const inChart = tag === "svg" || parent instanceof SVGElement;
  const element = inChart ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  parent.append(element);
  return element;
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = (each) => each.keys[heading.cellIndex];
  // What is not known goes last, either way.
  const order = (a, b) => (key(a) === null) - (key(b) === null) || sign * (key(a) - key(b));
  list.append(...[...rows].sort(order).map((each) => each.row));
}

function filter(text) {
  const words = text.toLowerCase().split(/\s+/);
  const numbers = /^[\d\s,]+$/.test(text) ? text.match(/\d+/g)?.map(Number) : null;
  for (const each of rows) {
    each.row.hidden = !(numbers ? numbers.includes(each.number) : words.every((word) => each.text.includes(word)));
  }
}

function drawChart(recordings, title, name, [lowest, highest], step) {
  const values = recordings.flatMap((each) => each.fetuses.map((fetus) => fetus[name])).filter((value) => value !== null);
  while (Math.max(highest, ...values) - Math.min(lowest, ...values) > 8 * step) step *= 2;
  const low = Math.floor(Math.min(lowest, ...values) / step) * step;
  const high = Math.ceil(Math.max(highest, ...values) / step) * step;
  const firstDay = Math.floor(recordings[0].time / DAY_MS);
  const days = Math.floor(recordings.at(-1).time / DAY_MS) + 1 - firstDay;
  const [right, bottom] = [CHART.width - CHART.right, CHART.height - CHART.bottom];
  const x = (time) => CHART.left + ((time / DAY_MS - firstDay) / days) * (right - CHART.left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - CHART.top);
  const chart = add(trend, "svg", "", { viewBox: `0 0 ${CHART.width} ${CHART.height}`, role: "img", "aria-label": title });
  const line = (x1, y1, x2, y2, stroke, dashes = "") => add(chart, "line", "", { x1, y1, x2, y2, stroke, "stroke-dasharray": dashes });

  add(chart, "text", title, { x: 0, y: 14, "font-weight": "bold", "font-size": 13 });
  for (let value = low; value <= high; value += step) {
    line(CHART.left, y(value), right, y(value), "#ddd");
    add(chart, "text", value, { x: CHART.left - 6, y: y(value) + 4, "text-anchor": "end" });
  }
  for (let day = firstDay; day < firstDay + days; day += Math.ceil(days / 8)) {
    line(x(day * DAY_MS), CHART.top, x(day * DAY_MS), bottom + 4, "#ddd");
    add(chart, "text", new Date(day * DAY_MS).toISOString().slice(0, 10), { x: x(day * DAY_MS), y: bottom + 16 });
  }
  recordings.forEach((each, index) => {
    // A recording's limits reach halfway to its neighbours.
    const from = index ? (x(recordings[index - 1].time) + x(each.time)) / 2 : CHART.left;
    const to = index + 1 < recordings.length ? (x(each.time) + x(recordings[index + 1].time)) / 2 : right;
    (name === "stv" ? each.limits : []).forEach((ms, higher) => line(from, y(ms), to, y(ms), "#b00000", higher ? "5 3" : ""));
  });
  FETUS_COLOURS.forEach((stroke, fetus) => {
    const known = recordings.filter((each) => (each.fetuses[fetus]?.[name] ?? null) !== null);
    const place = (each) => [x(each.time), y(each.fetuses[fetus][name])];
    add(chart, "polyline", "", { points: known.map(place).join(" "), fill: "none", stroke, "stroke-dasharray": fetus ? "2 2" : "" });
    for (const each of known) {
      const [cx, cy] = place(each);
      const fill = name === "stv" && each.fetuses[fetus].provisional ? "#fff" : stroke;
      add(chart, "circle", "", { cx, cy, r: 4, stroke, fill });
      const label = each.number + (each.fetuses.length > 1 ? ` T${fetus + 1}` : "");
      const [own, other] = [fetus, 1 - fetus].map((twin) => each.fetuses[twin]?.[name] ?? -Infinity);
      const isLower = own < other || (own === other && fetus > 0);
      if (recordings.length <= MOST_LISTED) add(chart, "text", label, { x: cx, y: cy + (isLower ? 16 : -8), "text-anchor": "middle", fill: stroke });
    }
  });
}

function drawTrend() {
  const ticked = rows.filter((each) => each.row.querySelector("input").checked).sort((a, b) => a.number - b.number);
  const dated = ticked.filter((each) => each.time !== null).sort((a, b) => a.time - b.time);
  document.body.classList.toggle("has-trend", ticked.length > 0);
  document.getElementById("ticked").textContent = ticked.length ? `${ticked.length} ticked` : "Tick her recordings to see the trend.";
  for (const control of document.querySelectorAll("#controls button")) control.hidden = !ticked.length;
  trend.replaceChildren();
  if (!ticked.length) return;
  add(trend, "div", "Patient's label", { class: "label" });
  add(trend, "h2", "From visit to visit");
  add(trend, "p", `${document.title}. The box knows no names: check each number against her notes.`);
  if (dated.length) {
    drawChart(dated, "STV, ms", "stv", [0, 12], 2);
    const truffle = " Red lines are the TRUFFLE trial's limits (Wolf et al. 2019). They are for a growth-restricted singleton at 26 to 32 weeks, and a full hour.";
    add(trend, "p", "A hollow point is provisional: it is from under an hour." + (dated.some((each) => each.limits.length) ? truffle : ""));
    drawChart(dated, "Basal rate, bpm", "basal", [110, 160], 10);
  }
  if (dated.length < ticked.length) {
    add(trend, "p", `Not drawn, since the clock was not set: No. ${ticked.filter((each) => each.time === null).map((each) => each.number).join(", ")}`);
  }
  const table = add(trend, "table");
  const listed = ticked.slice(-MOST_LISTED);
  for (const cells of [document.querySelector("#recordings thead tr").cells, ...listed.map((each) => each.row.cells)]) {
    const row = table.insertRow();
    for (const cell of [...cells].slice(0, 7)) {
      const copy = add(row, cell.tagName.toLowerCase(), cell.querySelector("button, label") ? cell.textContent : "");
      if (!copy.textContent) copy.append(...cell.cloneNode(true).childNodes);
    }
  }
  const footing = add(trend, "p", "-");
  while (trend.offsetHeight > SHEET_PX && table.rows.length > 2) table.deleteRow(1);
  const count = table.rows.length - 1;
  footing.textContent = (count < ticked.length ? `The latest ${count} of ${ticked.length} are listed. ` : "") + document.getElementById("caveat").textContent;
}

for (const heading of [...document.querySelectorAll("#recordings th")].slice(0, rows[0]?.keys.length ?? 0)) {
  const text = heading.textContent;
  heading.textContent = "";
  add(heading, "button", text).onclick = () => sortBy(heading);
}
for (const { row } of rows) row.querySelector("label").prepend(Object.assign(document.createElement("input"), { type: "checkbox" }));
list.onchange = drawTrend;
document.getElementById("filter").oninput = (event) => filter(event.target.value);
document.getElementById("see").onclick = () => window.scrollTo(0, 0);
document.getElementById("print").onclick = () => window.print();
document.getElementById("clear").onclick = () => {
  for (const box of list.querySelectorAll("input")) box.checked = false;
  drawTrend();
};
document.getElementById("controls").hidden = false;
drawTrend();
