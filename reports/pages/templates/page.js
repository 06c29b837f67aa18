"use strict";

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const before = heading.getAttribute("aria-sort");
  const order = before ? (before === "ascending" ? "descending" : "ascending") : heading.dataset.first || "ascending";
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);
  const sign = order === "ascending" ? 1 : -1;
  const compare = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [x, y] = [a, b].map((cell) => Number(cell.dataset.value ?? (cell.textContent.replace(/[,%]/g, "") || NaN)));
    // Blanks and words come after the numbers, in either order.
    if (isNaN(x) !== isNaN(y)) return isNaN(x) ? 1 : -1;
    return sign * (isNaN(x) ? a.textContent.localeCompare(b.textContent, "en", { numeric: true }) : x - y);
  };
  body.append(...[...body.rows].sort(compare));
}

// Plotly's own legend takes most of a phone's screen. A click hides a series; a double click shows it alone.
function addLegend(chart, plot, figure) {
  const buttons = new Map();
  const update = (isShown) => {
    for (const [name, button] of buttons) button.setAttribute("aria-pressed", isShown(name));
    Plotly.restyle(plot, { visible: figure.legend.map(shown) });
  };
  const shown = (name) => buttons.get(name).getAttribute("aria-pressed") === "true";
  figure.legend.forEach((name, position) => {
    if (buttons.has(name)) return;
    const { line, marker } = figure.traces[position];
    const [button, swatch] = [document.createElement("button"), document.createElement("i")];
    swatch.className = `swatch ${marker?.symbol ?? ""} ${(line?.dash ?? "solid") === "solid" ? "" : "dashed"}`;
    swatch.style.background = (line ?? marker).color;
    button.append(swatch, name);
    if (chart.matches(".of-strategies")) button.dataset.strategy = name;
    button.title = "Click to hide or show; double-click to show alone";
    button.setAttribute("aria-pressed", "true");
    button.onclick = () => update((other) => (other === name ? !shown(name) : shown(other)));
    button.ondblclick = () => {
      const alone = [...buttons.keys()].every((other) => shown(other) === (other === name));
      update((other) => alone || other === name);
    };
    buttons.set(name, button);
  });
  chart.querySelector(".legend").append(...buttons.values());
}

// The strategy under the pointer or the focus, and the one whose row was clicked.
let pointed = null;
let kept = null;

// By classes on what Plotly drew, since drawing every chart again would lag behind the pointer.
function bringForward(plot) {
  const name = pointed ?? kept;
  const lines = [...plot.querySelectorAll(".scatterlayer .trace")];
  const own = lines.find((line) => plot.strategies[line.__data__[0].trace.index] === name);
  for (const line of lines) line.classList.toggle("forward", line === own);
  plot.classList.toggle("pointed", Boolean(own));
  own?.parentNode.append(own);
}

function pointAt(name) {
  pointed = name;
  for (const each of document.querySelectorAll("[data-strategy]")) {
    each.classList.toggle("forward", each.dataset.strategy === (pointed ?? kept));
  }
  for (const plot of document.querySelectorAll(".plot")) if (plot.strategies) bringForward(plot);
}

function followPointer(plot, names) {
  plot.strategies = names;
  plot.on("plotly_hover", ({ points }) => pointAt(names[points[0].curveNumber]));
  plot.on("plotly_unhover", () => pointAt(null));
  plot.on("plotly_afterplot", () => bringForward(plot));
  bringForward(plot);
}

function addSwitch(box, plot, figure) {
  box.onchange = () => {
    const y = box.checked ? figure.switched : figure.traces.map((trace) => trace.y);
    return Plotly.update(plot, { y }, { "yaxis.autorange": true });
  };
  if (box.checked) box.onchange();
}

async function draw(chart) {
  const plot = chart.querySelector(".plot");
  if (chart.closest("[hidden]")) return;
  if (plot.data) return Plotly.Plots.resize(plot);
  const figure = JSON.parse(chart.querySelector("script").textContent);
  const axis = { automargin: true, gridcolor: "#e9ebef", zerolinecolor: "#b8bfca", minorloglabels: "complete" };
  const touch = matchMedia("(pointer: coarse)").matches;
  const layout = {
    margin: { l: 44, r: 12, t: 10, b: 28 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2330" },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    dragmode: touch ? false : "zoom",
    ...figure.layout,
    xaxis: { ...axis, ...figure.layout.xaxis },
    yaxis: { ...axis, ...figure.layout.yaxis },
  };
  const traces = figure.traces.map((trace) => ({ x: figure.x, ...trace, line: { width: 1.4, ...trace.line } }));
  const buttons = [["toImage", "resetScale2d"]];
  await Plotly.newPlot(plot, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: buttons });
  addLegend(chart, plot, figure);
  if (chart.matches(".of-strategies")) followPointer(plot, figure.legend);
  if (figure.switched) addSwitch(chart.querySelector(".switch input"), plot, figure);
}

for (const heading of document.querySelectorAll("table.sortable th")) heading.onclick = () => sortBy(heading);

for (const choice of document.querySelectorAll(".choice")) {
  choice.querySelector("select").onchange = ({ target }) => {
    choice.querySelectorAll(".option").forEach((option, at) => (option.hidden = at !== target.selectedIndex));
    choice.querySelectorAll(".chart").forEach(draw);
  };
}

const strategyAt = (target) => target?.closest?.("[data-strategy]")?.dataset.strategy ?? null;
for (const [enter, leave] of [["pointerover", "pointerout"], ["focusin", "focusout"]]) {
  addEventListener(enter, ({ target }) => strategyAt(target) !== null && pointAt(strategyAt(target)));
  addEventListener(leave, ({ target }) => strategyAt(target) !== null && pointAt(null));
}
// A finger cannot hover.
addEventListener("click", ({ target }) => {
  if (!target.closest("tr[data-strategy]")) return;
  kept = kept === strategyAt(target) ? null : strategyAt(target);
  pointAt(null);
});

// The browser lays out the paper without telling Plotly.
function fitCharts(size) {
  for (const plot of document.querySelectorAll(".plot")) if (plot.data) Plotly.relayout(plot, size);
}
const paper = (side) => parseFloat(getComputedStyle(document.body).getPropertyValue(`--printed-${side}`));
addEventListener("beforeprint", () => fitCharts({ width: paper("width"), height: paper("height") }));
addEventListener("afterprint", () => fitCharts({ width: null, height: null, autosize: true }));

(async () => {
  for (const chart of document.querySelectorAll(".chart")) {
    await draw(chart);
    // Lets the page respond between charts.
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "all";
})();
