"use strict";

// Okabe and Ito's palette, which survives colour blindness.
const BLUE = "#0072b2", ORANGE = "#e69f00", GREEN = "#009e73", RED = "#d55e00";
const PINK = "#cc79a7", SKY = "#56b4e9", GREY = "#8793a1";
const SERIES = [BLUE, RED, GREEN, PINK, ORANGE, SKY];
const MOST_NAMED_TICKS = 24;

// The buttons are listed, since Plotly's own choice has one that uploads the chart.
const CHART_CONFIG = {
  responsive: true, displaylogo: false, showSendToCloud: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};

// Strings become text nodes, never markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// Plotly reads a subset of HTML in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const short = (text) => (text.length > 18 ? text.slice(0, 17) + "…" : text);
const whole = (value) => value.toLocaleString("en-US");
const note = (text) => element("p", "note", text);
const axis = (text, more) => ({ title: { text }, automargin: true, gridcolor: "#e3e8ed", zeroline: false, ...more });

function table(header, rows, textColumns = 1) {
  const kind = (column) => (column < textColumns ? "text" : "");
  const cell = (value, column) => (value instanceof Node ? value : element("td", kind(column), value));
  const head = element("tr", "", ...header.map((title, column) => element("th", kind(column), title)));
  const body = rows.map((row) => element("tr", "", ...row.map(cell)));
  return element("div", "scroll", element("table", "", head, ...body));
}

function chartLayout(layout) {
  return {
    height: 250,
    margin: { l: 50, r: 10, t: 8, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    ...layout,
  };
}

function chart(card, traces, layout) {
  const holder = card.appendChild(element("div", "chart"));
  return Plotly.newPlot(holder, traces, chartLayout(layout), CHART_CONFIG);
}

function deviceName(run, address) {
  run.names ??= new Map(run.devices.address.map((at, index) => [at, run.devices.name[index]]));
  return run.names.get(address) ?? `device ${address + 1}`;
}

function deviceAxis(run, more) {
  if (run.deviceCount > MOST_NAMED_TICKS) return axis("device, in scenario order", more);
  const ticktext = run.devices.name.map((name) => plain(short(name)));
  return axis("", { tickvals: run.devices.address.map((at) => at + 1), ticktext, ...more });
}
