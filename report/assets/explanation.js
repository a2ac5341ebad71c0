// The words and tables beside a node's chart.

const WIDEST_NEED = 1e7; // four columns of more digits do not fit beside the chart
const SIGNIFICANT = 0.05; // as the band of the autocorrelations is

function reasons(node) {
  const { reason, model, intermittent, shift_date, shift_ratio, train_start_date } = node.details;
  if (node.status === "inactive") return [`${reason}. It has no forecast, and counts in no total.`];
  if (node.status === "fallback") return [`${reason}, so a simple model served: ${model}.`];
  const size = shift_ratio ? ` by ${change(shift_ratio - 1)}` : "";
  const shift = shift_date === train_start_date ? `, when the level shifted${size}` : "";
  return [
    element("span", {}, element("strong", {}, methodName(node)), ` has the most weight: ${model}.`),
    (intermittent ? "Demand is intermittent. " : "") +
      "Each candidate was tried from many past dates, and weighted by its errors here and across the fleet.",
    `The fit uses history from ${periodName(train_start_date)}${shift}.`,
  ];
}

function needsTable(needs) {
  const chances = Object.keys(needs).filter((name) => name !== "periods");
  const name = (column) => (column === "mean" ? "Expected" : `${column.slice(1)}%`);
  const large = needs.q99.some((need) => Math.abs(need) >= WIDEST_NEED) ? compact : whole;
  const cycles = needs.periods.map((periods, at) => ({
    name: count(periods, NOUN),
    style: "number",
    cell: (column) => element(column === "q95" ? "strong" : "span", {}, amount(needs[column][at], large)),
  }));
  return table([{ name: "Chance", cell: name }, ...cycles], chances);
}

function candidatesTable({ candidate, error, weight }) {
  const order = [...candidate.keys()].sort((a, b) => weight[b] - weight[a] || error[a] - error[b]);
  const bar = (at) => element("span", { style: `width: ${(100 * weight[at]) / weight[order[0]]}%` });
  const columns = [
    { name: "Candidate", cell: (at) => candidate[at] },
    { name: "Error", style: "number", cell: (at) => finePercent(error[at]) },
    { name: "", style: "share", cell: bar },
    { name: "Weight", style: "number", cell: (at) => wholePercent(weight[at]) },
  ];
  return table(columns, order);
}

function forecastTable(future) {
  const figure = (name, column) => ({ name, style: "number", cell: (each) => curveAmount(each[column]) });
  const factors = Object.entries({ ...EFFECTS, reconciliation_weight: "Reconciled" })
    .filter(([column]) => future.some((each) => Math.abs(each[column] - 1) >= 0.005))
    .map(([column, name]) => ({ name, style: "number", cell: (each) => change(each[column] - 1) }));
  const when = (each) =>
    element("span", {}, datedName(each.date), element("div", { class: "note" }, verbatim(each.occasion ?? "")));
  return table(
    [{ name: "Date", cell: when }, figure("Forecast", "mean"), figure("5%", "q05"), figure("95%", "q95"), ...factors],
    future,
  );
}

function demandsNote({ median_interval }, { base, demands, waited }) {
  const above = base ? ` above a base of ${curveAmount(base)}` : "";
  const last = waited ? `The last was ${count(waited, NOUN)} before the history ends.` : "";
  return `${count(demands.length, "demand")}${above}, with a median interval of ${count(median_interval, NOUN)}. ${last}`;
}

function whiteNoiseNote(p) {
  const band = "Bars inside the band could be chance.";
  if (p === null) return band;
  const test = `Ljung–Box p ${p < 0.001 ? "< 0.001" : `= ${p.toFixed(3)}`}`;
  return `${band} ${p < SIGNIFICANT ? "Some pattern is left in the errors" : "The errors look like noise"} (${test}).`;
}
