// The timeline is a density map until it is zoomed in far enough to draw each transmission.
const MOST_MARKS = 6000;
const FIRST_VIEW_SLOTS = 120; // or as many transmissions, on a quiet channel
const TAKEN_FOR_SILENCE = 128;
const MARKS = {
  1: ["delivered", GREEN, "circle"],
  2: ["collided", RED, "x"],
  3: ["channel error", GREY, "circle-open"],
  4: ["repeat", SKY, "diamond"],
  5: ["overdue", PINK, "square"],
  silent: ["failed, taken for silence", "black", "x-open"],
  late: ["late", ORANGE, "triangle-right"],
};

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

async function loadDetail({ firstSlot, outcomes, counts, senders, late }) {
  const perSlot = await unpack(counts, Uint16Array);
  const starts = new Uint32Array(perSlot.length + 1);
  perSlot.forEach((count, index) => (starts[index + 1] = starts[index] + count));
  return {
    first: firstSlot,
    end: firstSlot + perSlot.length,
    outcomes: await unpack(outcomes, Uint8Array),
    senders: await unpack(senders, Uint16Array),
    starts,
    late,
  };
}

// Returns null where the page lacks these slots, or they hold too many transmissions to draw.
function markTraces(run, detail, [left, right]) {
  const from = Math.max(0, Math.ceil(left)), to = Math.min(run.summary.slots, Math.floor(right) + 1);
  if (from < detail.first || to > detail.end) return null;
  if (detail.starts[to - detail.first] - detail.starts[from - detail.first] > MOST_MARKS) return null;
  const traces = {};
  const mark = (kind, slot, address) => {
    const [name, color, symbol] = MARKS[kind];
    const trace = (traces[kind] ??= {
      name, x: [], y: [], text: [], mode: "markers", showlegend: true, cliponaxis: false,
      marker: { color, symbol, size: to - from > 400 ? 4 : 7 },
      hovertemplate: `slot %{x:,}: %{text}<extra>${name}</extra>`,
    });
    trace.x.push(slot);
    trace.y.push(address + 1);
    trace.text.push(plain(deviceName(run, address)));
  };
  for (let slot = from; slot < to; slot++) {
    const index = slot - detail.first;
    for (let at = detail.starts[index]; at < detail.starts[index + 1]; at++) {
      const kind = detail.outcomes[at] & TAKEN_FOR_SILENCE ? "silent" : detail.outcomes[at];
      if (kind in MARKS) mark(kind, slot, detail.senders[at]);
    }
  }
  for (const [slot, address] of detail.late) if (from <= slot && slot < to) mark("late", slot, address);
  return Object.values(traces);
}

function densityTrace({ rates, rowDevices, columnSlots }) {
  return {
    type: "heatmap", z: rates, zmin: 0,
    x0: (columnSlots - 1) / 2, dx: columnSlots, y0: (rowDevices + 1) / 2, dy: rowDevices,
    colorscale: [[0, "#ffffff"], [0.05, "#d3e8f5"], [1, BLUE]],
    colorbar: { thickness: 10, title: { text: "transmissions a slot", side: "right" } },
    hovertemplate: "near slot %{x:,.0f}: %{z} transmissions a slot<extra></extra>",
  };
}

async function drawTimeline(card, run) {
  const detail = await loadDetail(run.detail);
  const slots = run.summary.slots;
  const perSlot = Math.max(...RUNS.map(({ summary }) => summary.power ?? 0)) || 1; // so all open alike
  const span = Math.max(2, Math.round(Math.min(FIRST_VIEW_SLOTS / Math.min(1, perSlot), MOST_MARKS / 4 / perSlot)));
  const closeUp = [Math.max(detail.first, detail.end - span) - 0.5, detail.end - 0.5];
  const everything = [-0.5, slots - 0.5];
  const buttons = [element("button", "", "Whole run"), element("button", "", "Single slots")];
  let held = `slots ${whole(detail.first)} to ${whole(detail.end - 1)}; choose others with --detail-from`;
  if (detail.end - detail.first === slots) held = "every slot";
  if (detail.end === detail.first) held = "no slots";
  if (run.radio) card.append(note("Only the frames that the gateway decoded: who sent in a failed slot is unknown."));
  card.append(note(`Drag to zoom. This page has single transmissions for ${held}.`), ...buttons);

  const holder = await chart(card, [], {});
  const allDevices = [run.deviceCount + 0.5, 0.5];
  const show = (xRange, yRange) => Plotly.react(
    holder,
    markTraces(run, detail, xRange) ?? [densityTrace(run.overview)],
    chartLayout({
      height: Math.min(400, 150 + 20 * run.deviceCount),
      xaxis: axis("slot", { range: [...xRange], tickformat: ",d" }),
      yaxis: deviceAxis(run, { range: [...yRange] }),
    }),
  );
  holder.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) show(everything, allDevices);
    else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
      show(holder.layout.xaxis.range, holder.layout.yaxis.range);
    }
  });
  buttons[0].onclick = () => show(everything, allDevices);
  buttons[1].onclick = () => show(closeUp, allDevices);
  await show(detail.end > detail.first ? closeUp : everything, allDevices);
}
