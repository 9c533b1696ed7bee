const RUNS = JSON.parse(document.getElementById("runs").textContent);
const OBSERVATIONS = ["idle", "busy", "successful", "failed"];
const MOST_BARS = 40;
const colorOf = (run) => SERIES[RUNS.indexOf(run) % SERIES.length];

function drawHeadline(card, run) {
  const { summary } = run;
  const fleet = Object.entries(run.fleet).map(([scheme, count]) => `${whole(count)} ${scheme}`).join(", ");
  const figures = Object.entries(run.headline).map(([label, text]) => element("div", "", element("b", "", text), label));
  card.style.borderTop = `3px solid ${colorOf(run)}`;
  card.append(
    element("h2", "", run.label),
    note(`${fleet} · ${run.mode} · seed ${run.seed} · ${run.started.slice(0, 16).replace("T", " ")} UTC · digest ${run.digest}`),
    ...run.facts.map(note),
    element("h3", "", `The window: ${run.window}`),
    element("div", "figures", ...figures),
    ...(run.radio ? [note(`${run.radio.modelled ? "Stock firmware on a modelled radio: nothing was on the air. " : ""}Unknown: ${run.radio.unknown}.`)] : []),
    ...summary.warnings.map((text) => element("p", "warning", text)),
  );
}

// One table holds every run's rows, without the columns that are empty in all of them.
function drawSheet(card, key, byRank) {
  const { header, textColumns } = RUNS[0][key];
  const used = header.map((_, at) => RUNS.some((run) => run[key].rows.some((row) => row[at] !== "-")));
  const line = (label, cells) => [...(RUNS.length > 1 ? [label] : []), ...cells.filter((_, at) => used[at])];
  const ranked = RUNS.flatMap((run) => run[key].rows.map((row, rank) => [rank, line(run.label, row)]));
  const rows = (byRank ? ranked.sort(([a], [b]) => a - b) : ranked).map(([, row]) => row);
  card.classList.add("wide");
  for (const run of RUNS.filter((run) => run[key].hidden)) {
    card.append(note(`${run.label}: ${whole(run[key].hidden)} that did no worse are not shown; its CSV files have all.`));
  }
  card.append(table(line("Run", header), rows, used.slice(0, textColumns).filter(Boolean).length + (RUNS.length > 1)));
}

// Runs whose windows differ would shade over each other.
function windowShapes() {
  const { slots, window } = RUNS[0].summary;
  if (window === slots || RUNS.some(({ summary }) => summary.slots !== slots || summary.window !== window)) return [];
  return [{
    type: "rect", x0: slots - window, x1: slots, yref: "paper", y0: 0, y1: 1, layer: "below",
    fillcolor: "#f0f3f6", line: { width: 0 }, name: "the window", showlegend: true,
  }];
}

function drawCurves(card, key, unit) {
  for (const run of RUNS.filter((run) => !run.curves[key])) {
    card.append(note(`${run.label}: unknown slot by slot, as a gateway cannot see who sent in a failed one. The tables have each device's own count.`));
  }
  if (!RUNS.some((run) => run.curves[key])) return;
  const traces = RUNS.filter((run) => run.curves[key]).map((run) => ({
    x: run.curves.slot, y: run.curves[key], name: plain(run.label), showlegend: true,
    mode: run.curves.slot.length > 1 ? "lines" : "markers", line: { color: colorOf(run), width: 1.5 },
  }));
  for (const run of RUNS.filter((run) => key === "throughput" && run.bound !== null)) {
    traces.push({
      x: [0, run.summary.slots], y: [run.bound, run.bound], mode: "lines",
      name: RUNS.length > 1 ? `bound, ${plain(run.label)}` : "upper bound",
      line: { color: RUNS.length > 1 ? colorOf(run) : "black", dash: "dash", width: 1 },
    });
  }
  // A large fleet's first collisions would otherwise flatten the rest of the power curve.
  const values = traces.flatMap((trace) => trace.y);
  const wide = key === "power" && Math.max(...values) > 5 * Math.min(...values) && Math.max(...values) > 4;
  const yaxis = axis(unit, wide ? { type: "log", dtick: "D2", minorloglabels: "complete" } : { rangemode: "tozero" });
  return chart(card, traces, { xaxis: axis("slot"), yaxis, shapes: windowShapes() });
}

function drawCalls(card, { callMix, curves }) {
  if (!callMix) return card.append(note("The gateway made no calls."));
  card.append(note(`Over the window: ${callMix}.`));
  const area = (name, y, color) => ({ name, x: curves.slot, y, stackgroup: "slots", mode: "none", fillcolor: color });
  const traces = [area("named", curves.named, BLUE), area("open", curves.named.map((share) => 1 - share), "#d5dde5")];
  return chart(card, traces, { xaxis: axis("slot"), yaxis: axis("share of slots", { range: [0, 1], tickformat: ".0%" }) });
}

function drawDevices(card, run) {
  const { devices } = run;
  const many = RUNS.some((each) => each.devices.address.length > MOST_BARS);
  if (devices.address.length < run.deviceCount) card.append(note(`The ${whole(devices.address.length)} that sent most.`));
  if (many) card.append(note("The scale is logarithmic, so a count of zero is not drawn."));
  const traces = [["transmissions", BLUE], ["delivered", GREEN], ["expired", ORANGE]].map(([key, color]) => ({
    name: key, x: devices.address.map((at) => at + 1), y: devices[key], hovertext: devices.name.map(plain),
    hovertemplate: `%{hovertext}: %{y:,}<extra>${key}</extra>`, marker: { color, ...(many && { size: 4 }) },
    ...(many ? { mode: "markers" } : { type: "bar" }),
  }));
  const yaxis = many ? axis("packets", { type: "log", dtick: 1 }) : axis("packets");
  return chart(card, traces, { xaxis: deviceAxis(run, { tickangle: run.deviceCount > 4 && run.deviceCount <= MOST_NAMED_TICKS ? -45 : 0 }), yaxis });
}

function drawDelays(card, run) {
  const color = (index) => SERIES[index % SERIES.length];
  const traces = run.delays.map(({ deadline, counts }, index) => ({
    type: "bar", name: `deadline ${deadline} (dashed)`, x0: 1, dx: 1, y: counts, showlegend: true,
    marker: { color: color(index) },
  }));
  const shapes = run.delays.map(({ deadline }, index) => ({
    type: "line", x0: deadline + 0.5, x1: deadline + 0.5, yref: "paper", y0: 0, y1: 1,
    line: { color: color(index), dash: "dash", width: 1.5 },
  }));
  const longest = run.delays.at(-1).deadline;
  const xaxis = axis("delay in slots", { range: [0.4, longest * 1.02 + 0.6], dtick: longest <= 20 ? 1 : undefined });
  return chart(card, traces, { shapes, xaxis, yaxis: axis("delivered packets") });
}

function stateName(scheme, state) {
  const queue = state >> 2;
  const vector = () => [...queue.toString(2)].reverse().flatMap((bit, at) => (bit === "1" ? [at + 1] : []));
  let name = `queue state ${queue}`;
  if (scheme.startsWith("tsra")) name = queue ? "urgent" : "not urgent";
  if (scheme === "hsra") name = queue ? `lead time ${queue}` : "empty";
  if (scheme === "fsra" || scheme === "fsqa") name = queue ? `lead times ${vector().join(" ")}` : "empty";
  return `${name}, ${OBSERVATIONS[state & 3]}`;
}

function learnerView(run, { address, q, facts }) {
  const scheme = run.devices.scheme[run.devices.address.indexOf(address)];
  const value = (fixed, chosen) => element("td", chosen ? "chosen" : "", (fixed / 65536).toFixed(3));
  const listed = Object.entries(facts).map(([key, number]) => {
    const bits = key.match(/_q(16|28)$/);
    const label = key.replace(/_q(16|28)$/, "").replaceAll("_", " ");
    return `${label} = ${bits ? Number((number / 2 ** bits[1]).toPrecision(4)) : number}`;
  });
  const rows = q.map(([wait, send], state) => [stateName(scheme, state), value(wait, wait >= send), value(send, send > wait)]);
  return [element("span", "", listed.join(", ")), ...(q.length ? [table(["State", "Q(wait)", "Q(send)"], rows)] : [])];
}

function drawLearners(card, run) {
  if (!run.learners.length) return card.append(note("No device reported anything learned."));
  const sent = (learner) => run.devices.transmissions[run.devices.address.indexOf(learner.address)];
  const menu = element("select", "", ...run.learners.map(({ address }) => element("option", "", deviceName(run, address))));
  const view = element("span", "");
  const counts = run.learners.map(sent);
  menu.ariaLabel = "Learner";
  menu.selectedIndex = counts.indexOf(Math.max(...counts));
  menu.onchange = () => view.replaceChildren(...learnerView(run, run.learners[menu.selectedIndex]));
  menu.onchange();
  card.append(menu, view);
}

function drawTiming(card, { timing, curves, summary }) {
  if (!timing) return card.append(note("Not a real-time run."));
  const { late, missed, overruns } = summary.timing;
  card.append(note(`Devices: ${whole(late)} late frames, ${whole(missed)} missed slots. Access point: ${whole(overruns)} overruns.`));
  const line = (name, y, color, dash) => ({ name, x: curves.slot, y, mode: "lines", line: { color, dash, width: 1.5 } });
  const traces = [
    line("slot closed, worst", timing.worstAnswer, RED),
    line("slot closed, mean", timing.meanAnswer, BLUE),
    line("beacons out, worst", timing.worstBeacon, GREY),
    line("cut-off", curves.slot.map(() => timing.cutOff), "black", "dash"),
  ];
  return chart(card, traces, { xaxis: axis("slot"), yaxis: axis("ms into the slot", { rangemode: "tozero" }) });
}

// Every card of a row is placed before any is drawn, so that each chart knows its width.
async function addRow(panels) {
  if (!panels.length) return;
  const cards = panels.map(([title]) => element("section", "card", ...(title ? [element("h3", "", title)] : [])));
  document.querySelector("main").append(element("div", "row", ...cards));
  return Promise.all(panels.map(([, draw], index) => draw(cards[index])));
}

// Charts of the same thing are compared by eye, so each axis takes in the ranges of all.
async function shareScales(drawn) {
  const charts = drawn.filter((chart) => chart?.layout);
  for (const name of ["xaxis", "yaxis"]) {
    const axes = charts.map((chart) => chart.layout[name]);
    if (axes.length < 2 || axes.some((each) => each.type !== axes[0].type)) continue;
    const ends = axes.flatMap((each) => each.range);
    await Promise.all(charts.map((chart) => Plotly.relayout(chart, { [`${name}.range`]: [Math.min(...ends), Math.max(...ends)] })));
  }
}

function panelOf(run, [title, draw]) {
  return [title && RUNS.length > 1 ? `${title} · ${run.label}` : title, (card) => draw(card, run)];
}

// Runs stand side by side. A lone run puts a row's panels side by side instead.
async function addPanels(...panels) {
  if (RUNS.length === 1) return addRow(panels.map((panel) => panelOf(RUNS[0], panel)));
  for (const panel of panels) await shareScales(await addRow(RUNS.map((run) => panelOf(run, panel))));
}

async function drawPage() {
  await addPanels(["", drawHeadline]);
  await addRow([["Entries, over the window", (card) => drawSheet(card, "entrySheet")]]);
  const { header, rows, textColumns } = RUNS[0].differences;
  if (rows.length) await addRow([[`Differences from ${RUNS[0].label}`, (card) => card.append(table(header, rows, textColumns))]]);
  await addRow([
    ["Timely throughput, from start to end", (card) => drawCurves(card, "throughput", "packets a slot")],
    ["Power, from start to end", (card) => drawCurves(card, "power", "transmissions a slot")],
  ]);
  if (RUNS.some((run) => run.callMix)) await addPanels(["Named and open slots, from start to end", drawCalls]);
  if (RUNS.some((run) => run.beliefSheet.rows.length)) {
    await addRow([["What the gateway believes at the end, faults first", (card) => drawSheet(card, "beliefSheet", true)]]);
  }
  // Single slots need width, so these go two to a row.
  for (let at = 0; at < RUNS.length; at += 2) {
    await addRow(RUNS.slice(at, at + 2).map((run) => panelOf(run, ["Who sent in each slot", drawTimeline])));
  }
  await addPanels(["Packets by device, whole run", drawDevices], ["Delay against deadline, whole run", drawDelays]);
  const estimated = RUNS.some((run) => run.hasEnergy) ? "; energy is estimated from the scenario's currents" : "";
  await addRow([[`Devices, worst first, over the window${estimated}`, (card) => drawSheet(card, "deviceSheet", true)]]);
  await addPanels(
    ...(RUNS.some((run) => run.learners.length) ? [["What was learned by the end", drawLearners]] : []),
    ...(RUNS.some((run) => run.timing) ? [["Slot timing, whole run", drawTiming]] : []),
  );
  document.body.dataset.drawn = "true";
}

drawPage();
