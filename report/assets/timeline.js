// A node's history and forecast.

const SPANS = {
  day: { "8 weeks": 56, "6 months": 182, "1 year": 365 },
  week: { "1 year": 52, "2 years": 104 },
  month: { "3 years": 36, "5 years": 60 },
}[NOUN];
const SHADE = "rgba(152,162,174,0.13)";
const HEIGHTS = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
const POINTER = { showspikes: true, spikemode: "across", spikethickness: -1, spikecolor: FAINT, spikedash: "solid" };
const GLYPHS = { x: "✕", diamond: "◆", "triangle-up": "▲", "triangle-down": "▼" };

/** Fills a card, and returns the periods of history on show. `full` adds what the model made of the history. */
function drawTimeline(card, node, full) {
  const [holder, buttons] = [".chart", ".choices"].map((part) => card.querySelector(part));
  const { past, future } = periodsOf(node);
  const all = [...past, ...future];
  const holidays = all.filter((each) => each.occasion);
  const traces = [
    ...historyTraces(past, full),
    ...forecastTraces(future, full),
    markers("Holiday or event", holidays, 0.025, { symbol: "diamond", size: 6, color: MUTED }),
  ].filter((trace) => trace.x.length);
  const span = firstSpan(node, past);
  const { x, y } = ranges(all, span);
  card.querySelector(".legend").append(...legend(traces));
  plot(holder, `History and forecast of ${title(node)}`, [...traces, hoverTrace(all, past.length - 1)], {
    ...landmarks(node.details, past, full, x[0]),
    xaxis: { ...DATE_AXIS, ...POINTER, range: x },
    yaxis: { range: y },
    yaxis2: HEIGHTS,
  });

  const choices = [...Object.entries(SPANS).filter(([, each]) => each < past.length), ["All", past.length]];
  buttons.append(...choices.map(([name, value]) => element("button", { value }, name)));
  buttons.hidden = choices.length === 1;
  press(buttons, span);
  onChoice(buttons, (chosen) => {
    const { x, y } = ranges(all, chosen);
    Plotly.relayout(holder, { "xaxis.range": x, "yaxis.range": y, ...landmarks(node.details, past, full, x[0]) });
  });
  return span;
}

/** What was discarded and what was kept, at a glance. */
function drawWholeHistory(holder, node) {
  const { past } = periodsOf(node);
  const { x, y } = ranges(past, past.length);
  const traces = historyTraces(past, true, 0.6).filter((trace) => trace.x.length);
  plot(holder, `The whole history of ${title(node)}`, [...traces, hoverTrace(past, -1)], {
    shapes: landmarks(node.details, past, true, x[0]).shapes,
    xaxis: { ...DATE_AXIS, ...POINTER, range: x },
    yaxis: { range: y, nticks: 4 },
    yaxis2: HEIGHTS,
  });
}

/** The shortest span with the last known value, a recent shift, a little of what came before, and enough demands. */
function firstSpan({ details }, past) {
  const spans = Object.values(SPANS);
  const back = (each) => (each ? -1.2 * each.step : 0);
  const shift = back(past.find((each) => each.date === details.shift_date));
  const last = back(past.findLast((each) => each.value));
  const needed = Math.max(last, shift <= spans[1] ? shift : 0, details.intermittent ? spans[1] : 0);
  return Math.min(spans.find((span) => span >= needed) ?? Infinity, past.length);
}

/** Plotly's own legend takes a third of a phone's chart. */
function legend(traces) {
  const sample = ({ mode, marker, fillcolor, line }) => {
    if (mode === "markers") return element("span", { style: `color: ${marker.color}` }, GLYPHS[marker.symbol]);
    const border = fillcolor ? `10px solid ${fillcolor}` : `2px ${line.dash ? "dashed" : "solid"} ${line.color}`;
    return element("span", { style: `width: 16px; border-top: ${border}` });
  };
  return traces.filter((trace) => trace.name).map((trace) => element("li", {}, sample(trace), trace.name));
}

/** An outlier has no say in the scale, or it would flatten the rest. */
function ranges(all, span) {
  const seen = all.filter((each) => each.step > -span);
  const values = seen.flatMap((each) => (each.mask ? [] : [each.value, each.q05, each.q95, each.mean, each.base_mean]));
  const [low, high] = [Math.min, Math.max].map((extreme) => extreme(0, ...values.filter(Number.isFinite)));
  const room = high - low || 1;
  return { x: [dateAt(seen[0].step - 1), dateAt(seen.at(-1).step + 1)], y: [low - 0.07 * room, low + 1.1 * room] };
}

/** The end of history, the shift and the shade over what it discarded, for a chart that begins on `since`. */
function landmarks({ shift_date, shift_ratio, train_start_date }, past, full, since) {
  const shape = (type, x0, x1, line) => ({ type, x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", line });
  const shapes = [shape("line", facts.as_of, facts.as_of, { width: 1, color: FAINT })];
  if (full && past[0].discarded) {
    shapes.push({ ...shape("rect", past[0].date, train_start_date, { width: 0 }), fillcolor: SHADE });
  }
  if (!(shift_date > since)) return { shapes, annotations: [] };

  const early = 2 * Date.parse(shift_date) < Date.parse(since) + Date.parse(facts.as_of);
  const text = `Level shift${shift_ratio ? ` ${change(shift_ratio - 1)}` : ""}`;
  const place = { x: shift_date, xanchor: early ? "left" : "right", y: 1, yref: "paper", yanchor: "top" };
  return {
    shapes: [...shapes, shape("line", shift_date, shift_date, { width: 1, dash: "5px,4px", color: INK })],
    annotations: [{ ...place, text, showarrow: false, borderpad: 4, font: { color: INK } }],
  };
}
