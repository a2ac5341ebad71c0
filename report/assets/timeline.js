// A node's history and forecast.

const SPANS = {
  day: { "3 months": 91, "1 year": 365 },
  week: { "1 year": 52, "3 years": 156 },
  month: { "3 years": 36, "10 years": 120 },
}[NOUN];
const EFFECTS = { weekday: "Weekday", month: "Day of month", holiday: "Holiday", annual: "Season", event: "Event" };
const BANDS = [
  { name: "90% range", low: "q05", high: "q95", fillcolor: "rgba(21,96,176,0.14)" },
  { name: "60% range", low: "q20", high: "q80", fillcolor: "rgba(21,96,176,0.24)" },
];
const SHADE = "rgba(152,162,174,0.13)";

/** `spans` gets the buttons that choose how much history shows. `full` adds what the model made of the history. */
function drawTimeline(holder, spans, node, full) {
  const { past, future } = periodsOf(node);
  const all = [...past, ...future];
  const traces = [
    ...historyTraces(past, full),
    ...forecastTraces(future, full),
    markers("Holiday", all.filter((each) => each.occasion), () => 0.02, { symbol: "diamond", size: 7, color: MUTED }),
  ].filter((trace) => trace.x.length);
  const hover = {
    ...curve(all, () => 0.85),
    yaxis: "y2",
    mode: "lines",
    line: { width: 0 },
    showlegend: false,
    hoverinfo: "text",
    text: all.map(hoverText),
    meta: { start: past.length - 1 },
  };
  const first = firstSpan(node, past);
  const { x, y } = ranges(all, first);
  plot(holder, `History and forecast of ${title(node)}`, [...traces, hover], {
    ...landmarks(node.details, past, future, full),
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
    hovermode: "x",
    xaxis: { type: "date", range: x, showspikes: true, spikemode: "across", spikethickness: -1, spikecolor: FAINT, spikedash: "solid", showline: true },
    yaxis: { range: y, exponentformat: "B" },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
  });

  const choices = [...Object.entries(SPANS).filter(([, span]) => span < past.length), ["All", past.length]];
  spans.replaceChildren(...choices.map(([name, value]) => element("button", { value }, name)));
  spans.hidden = choices.length === 1;
  press(spans, first);
  onChoice(spans, (span) => {
    const { x, y } = ranges(all, span);
    Plotly.relayout(holder, { "xaxis.range": x, "yaxis.range": y });
  });
}

/** The shortest span that shows the last value and a shift of the last year or so, with a little of what came before. */
function firstSpan({ details }, past) {
  const [short, long] = Object.values(SPANS);
  const back = (each) => (each ? -each.step * 1.2 : 0);
  const shift = back(past.find((each) => each.date === details.shift_date));
  const needed = Math.max(back(past.findLast((each) => !Number.isNaN(each.value))), shift, details.intermittent ? long : 0);
  return Math.min([short, long].find((span) => span >= needed) ?? Infinity, past.length);
}

/** An outlier has no say in the scale, or it would flatten the rest. */
function ranges(all, span) {
  const seen = all.filter((each) => each.step > -span);
  const values = seen.flatMap((each) => (each.mask ? [] : [each.value, each.q05, each.q95, each.mean, each.base_mean]));
  const [low, high] = [Math.min, Math.max].map((extreme) => extreme(0, ...values.filter(Number.isFinite)));
  const room = high - low || 1;
  return { x: [dateAt(seen[0].step - 1), dateAt(seen.at(-1).step + 1)], y: [low - 0.07 * room, low + 1.1 * room] };
}

function curve(periods, value) {
  return { x: periods.map((each) => each.date), y: periods.map(value), hoverinfo: "skip" };
}

/** A value with no neighbour has no line to show it, so it gets a dot. */
function line(name, periods, value, style) {
  const { y, ...rest } = curve(periods, value);
  const size = y.map((_, at) => (Number.isFinite(y[at - 1]) || Number.isFinite(y[at + 1]) ? 0 : 5));
  const dots = size.some((each, at) => each && Number.isFinite(y[at]));
  const marker = { size, color: style.color, opacity: 1, line: { width: 0 } };
  return { ...rest, y, name, mode: dots ? "lines+markers" : "lines", line: style, marker };
}

/** At a `height` between the chart's foot, 0, and its top, 1. */
function markers(name, periods, height, marker) {
  return { ...curve(periods, height), name, yaxis: "y2", mode: "markers", marker };
}

function historyTraces(past, full) {
  const usable = (each) => (each.mask ? NaN : each.value);
  const discarded = full ? past.filter((each) => each.discarded) : [];
  const masked = (kind) => past.filter((each) => each.mask === kind);
  const usual = past.map(usable).find(Number.isFinite);
  const outliers = masked("outlier");
  return [
    line("Discarded", discarded, usable, { color: FAINT, width: 1 }),
    line(discarded.length ? "Kept" : "History", past.slice(discarded.length), usable, { color: INK, width: 1.2 }),
    { ...curve(masked("outage"), (each) => each.value), name: "Outage", mode: "markers", marker: { symbol: "x", size: 7, color: ORANGE } },
    markers("Outlier, off scale", outliers, (each) => (each.value > usual ? 0.975 : 0.025), {
      symbol: outliers.map((each) => (each.value > usual ? "triangle-up" : "triangle-down")),
      size: 11,
      color: ORANGE,
    }),
  ];
}

function forecastTraces(future, full) {
  const around = [...future, ...future.toReversed()];
  const outline = (low, high) => curve(around, (each, at) => (at < future.length ? high(each) : low(each)));
  const bands = BANDS.map(({ name, low, high, fillcolor }) => ({
    ...outline((each) => each[low], (each) => each[high]),
    name,
    mode: "lines",
    fill: "toself",
    fillcolor,
    line: { color: fillcolor, width: future.length === 1 ? 10 : 0 },
    legendrank: 1001,
  }));
  const mean = line("Forecast", future, (each) => each.mean, { color: BLUE, width: 2.2 });
  if (!full || future.every((each) => each.mean === each.base_mean)) return [...bands, mean];

  // Quantiles follow the mean, so the band before is the same band about the model's own mean.
  const before = (edge) => (each) => each[edge] + (each.base_mean - each.mean) * (each.q05 >= 0 && each.mean > 0 ? each[edge] / each.mean : 1);
  const edge = (name) => ({ ...line("", future, before(name), { color: ORANGE, width: 0.7, dash: "dot" }), showlegend: false });
  const base = line("Before reconciliation", future, (each) => each.base_mean, { color: ORANGE, width: 1.4, dash: "4px,3px" });
  return [...bands, edge("q05"), edge("q95"), mean, { ...base, legendrank: 1002 }];
}

function landmarks(details, past, future, full) {
  const upright = (x, dash, color) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: { width: 1, dash, color } });
  const shapes = future.length ? [upright(facts.as_of, "solid", FAINT)] : [];
  const annotations = [];
  if (full && past[0].discarded) {
    const [x0, x1] = [past[0].date, details.train_start_date];
    shapes.push({ type: "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", fillcolor: SHADE, line: { width: 0 } });
  }
  if (details.shift_date) {
    const text = `Level shift${details.shift_ratio ? ` ${change(details.shift_ratio - 1)}` : ""}`;
    const xanchor = details.shift_date < past[past.length >> 2].date ? "left" : "right";
    shapes.push(upright(details.shift_date, "5px,4px", INK));
    annotations.push({ x: details.shift_date, y: 1, yref: "paper", yanchor: "top", xanchor, text, showarrow: false, borderpad: 4, font: { color: INK } });
  }
  return { shapes, annotations };
}

function hoverText(each) {
  const heading = [`<b>${datedName(each.date)}</b>`, ...(each.occasion ? [literal(each.occasion)] : [])];
  if (each.step <= 0) {
    const note = each.mask ? `, masked as an ${each.mask}` : each.discarded ? ", before the shift" : "";
    return [...heading, Number.isNaN(each.value) ? "Unknown" : `Paid out <b>${curveAmount(each.value)}</b>${note}`].join("<br>");
  }
  const effects = Object.entries(EFFECTS).filter(([effect]) => Math.abs(each[effect] - 1) >= 0.01);
  return [
    ...heading,
    `Forecast <b>${curveAmount(each.mean)}</b>`,
    `90% range ${curveAmount(each.q05)} to ${curveAmount(each.q95)}`,
    ...(each.base_mean === each.mean ? [] : [`Before reconciliation ${curveAmount(each.base_mean)}`]),
    ...effects.map(([effect, name]) => `${name} ${change(each[effect] - 1)}`),
  ].join("<br>");
}
