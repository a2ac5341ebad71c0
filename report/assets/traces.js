// What is drawn on a timeline, and what it says on hover.

const EFFECTS = {
  weekday: "Weekday",
  month: "Day of month",
  payday: "Payday", // NaN in the runs of version 1.0, and so never shown for them
  holiday: "Holiday",
  annual: "Season",
  event: "Event",
  predictors: "Predictors",
};
const NEIGHBOURS = 14; // These span two weeks of days, or a year of months.
const BANDS = [
  { name: "90% range", low: "q05", high: "q95", fillcolor: "rgba(21,96,176,0.14)" },
  { name: "60% range", low: "q20", high: "q80", fillcolor: "rgba(21,96,176,0.24)" },
];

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
  return { ...curve(periods, () => height), name, yaxis: "y2", mode: "markers", marker };
}

/** The median of the usable values nearest to a period. */
function levelAround({ step }, past) {
  const usable = past.filter((each) => !each.mask && Number.isFinite(each.value));
  const nearest = usable.sort((a, b) => Math.abs(a.step - step) - Math.abs(b.step - step)).slice(0, NEIGHBOURS);
  return nearest.map((each) => each.value).sort((a, b) => a - b)[nearest.length >> 1];
}

function historyTraces(past, full, scale = 1) {
  const usable = (each) => (each.mask ? NaN : each.value);
  const discarded = full ? past.filter((each) => each.discarded) : [];
  const [outages, outliers] = ["outage", "outlier"].map((kind) => past.filter((each) => each.mask === kind));
  const isHigh = (outlier) => outlier.value > levelAround(outlier, past);
  const mark = (symbol, size) => ({ symbol, size: size * scale, color: ORANGE });
  return [
    line("Discarded", discarded, usable, { color: FAINT, width: 1.1 * scale }),
    line(discarded.length ? "Kept" : "History", past.slice(discarded.length), usable, {
      color: INK,
      width: 1.3 * scale,
    }),
    { ...curve(outages, (each) => each.value), name: "Outage", mode: "markers", marker: mark("x", 8) },
    markers("High outlier", outliers.filter(isHigh), 0.96, mark("triangle-up", 12)),
    markers(
      "Low outlier",
      outliers.filter((each) => !isHigh(each)),
      0.04,
      mark("triangle-down", 12),
    ),
  ];
}

function forecastTraces(future, full) {
  const around = [...future, ...future.toReversed()];
  const bands = BANDS.map(({ name, low, high, fillcolor }) => ({
    ...curve(around, (each, at) => each[at < future.length ? high : low]),
    name,
    mode: "lines",
    fill: "toself",
    fillcolor,
    line: { color: fillcolor, width: future.length === 1 ? 10 : 0 },
  }));
  const moved = full && future.some((each) => each.mean !== each.base_mean);
  const mean = line("Forecast", future, (each) => each.mean, { color: BLUE, width: 2.2 });
  return [...bands, ...(moved ? unreconciledTraces(future) : []), mean];
}

/** Only the mean is stored from before reconciliation. Quantiles follow the mean, so its range is moved along with it. */
function unreconciledTraces(future) {
  const before = (edge) => (each) =>
    each.q05 >= 0 && each.mean > 0
      ? (each[edge] * each.base_mean) / each.mean
      : each[edge] + each.base_mean - each.mean;
  const edge = (name) => ({
    ...line("", future, before(name), { color: ORANGE, width: 0.8, dash: "2px,2px" }),
    opacity: 0.5,
  });
  const style = { color: ORANGE, width: 1.6, dash: "5px,3px" };
  return [edge("q05"), edge("q95"), line("Before reconciliation", future, (each) => each.base_mean, style)];
}

/** Unseen, so that each period has one label whatever is drawn there. The arrow keys begin at `start`. */
function hoverTrace(periods, start) {
  const text = periods.map(hoverText);
  return { ...curve(periods, () => 0.6), yaxis: "y2", mode: "none", hoverinfo: "text", text, meta: { start } };
}

function hoverText(each) {
  const heading = [`<b>${datedName(each.date)}</b>`, ...(each.occasion ? [literal(each.occasion)] : [])];
  if (each.step <= 0) {
    const masked = each.mask === "ignored" ? ", ignored as you asked" : `, masked as an ${each.mask}`;
    const note = each.mask ? masked : each.discarded ? ", discarded" : each.downtime ? ", with downtime" : "";
    return [
      ...heading,
      Number.isNaN(each.value) ? "Unknown" : `${PAID} <b>${curveAmount(each.value)}</b>${note}`,
    ].join("<br>");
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
