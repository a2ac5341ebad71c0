// One node's page.

const SIGNIFICANT = 0.05;
const LEAST_WEIGHT = 0.005; // would be shown as 0%

function showNode(node) {
  const page = byId("node");
  removeCharts(page);
  page.replaceChildren(byId("node-template").content.cloneNode(true));
  const slot = (name) => page.querySelector(`[data-slot="${name}"]`);
  const keep = (part, wanted) => {
    if (!wanted) page.querySelector(`[data-part="${part}"]`).remove();
    return wanted;
  };

  const { details } = node;
  slot("trail").append(...ancestors(node).map((each) => link(each, shortTitle(each))));
  slot("name").append(verbatim(shortTitle(node)));
  slot("summary").append(flag(node.kind), summary(node));
  slot("expected").append(amount(node.expected));
  slot("need").append(amount(node.need));
  slot("trial-error").append(percent(node.holdout_error));
  slot("error")?.append(percent(details?.error));
  if (keep("uncharted", !details)) slot("option").append(`--node=${shellQuoted(node.node)}`);
  if (keep("charted", details)) showDetails(node, slot, keep);
  slot("name").focus({ preventScroll: true });
}

function showDetails(node, slot, keep) {
  const { details } = node;
  const { past, future } = periodsOf(node);
  const pattern = details.intermittent && demandsOf(past);
  slot("why").append(...reasons(node).map((text) => element("p", {}, text)));
  if (keep("needs", details.cash_needs)) slot("needs").append(needsTable(details.cash_needs));
  if (keep("candidates", details.candidates)) slot("candidates").append(candidatesTable(details.candidates));
  if (keep("forecast", future.length)) slot("forecast").append(forecastTable(future));
  drawTimeline(slot("timeline"), slot("spans"), node, true);
  if (keep("demands", pattern && pattern.demands.length)) {
    slot("demands").append(demandsNote(details, pattern));
    drawDemands(slot("intervals"), "Intervals between demands", pattern.demands.slice(1), "interval");
    drawDemands(slot("sizes"), "Sizes of demands", pattern.demands, "size");
  }
  if (keep("autocorrelations", details.autocorrelations)) {
    const errors = past.filter((each) => !each.discarded && !each.mask && !Number.isNaN(each.value)).length;
    drawAutocorrelations(slot("autocorrelations"), details.autocorrelations, errors);
    slot("white-noise").append(whiteNoiseNote(details.white_noise_p));
  }
}

/** A group's name without the path that its trail already shows. */
function shortTitle(node) {
  const path = node.depth > 1 && node.depth < MACHINE_DEPTH ? `${node.parent.node}/` : "";
  return path && node.node.startsWith(path) ? node.node.slice(path.length) : title(node);
}

const shellQuoted = (text) => (/^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function summary(node) {
  const what = node.depth === MACHINE_DEPTH ? "One machine" : count(node.machines, "machine");
  const level = node.parent && node.depth < MACHINE_DEPTH ? ` in this ${node.level}` : "";
  return node.details?.detail ?? `${what}${level}`;
}

function reasons(node) {
  const { reason, model, intermittent, shift_date, train_start_date } = node.details;
  if (node.status === "inactive") return [`${reason}. It has no forecast, and counts in no total.`];
  if (node.status === "fallback") return [`${reason}, so a simple model served: ${model}.`];
  return [
    element("span", {}, element("strong", {}, methodName(node)), ` has the most weight. The blend is ${model}.`),
    `${intermittent ? "Demand is intermittent. " : ""}Each candidate was tried from many past dates, and weighted by its errors here and across the fleet.`,
    `${shift_date ? `The level shifted ${NOUN === "month" ? "in" : "on"} ${periodName(shift_date)}. ` : ""}It was fitted on history from ${periodName(train_start_date)}.`,
  ];
}

const positions = (list) => list.map((_, at) => at);

function needsTable(needs) {
  const chances = Object.keys(needs).filter((name) => name !== "periods");
  const name = (column) => (column === "mean" ? "Expected" : `${column.slice(1)}%`);
  const cycles = needs.periods.map((periods, at) => ({
    name: count(periods, NOUN),
    style: "number",
    cell: (column) => element(column === "q95" ? "strong" : "span", {}, amount(needs[column][at])),
  }));
  return table([{ name: "Chance", cell: name }, ...cycles], chances);
}

function candidatesTable({ candidate, error, weight }) {
  const order = positions(candidate).sort((a, b) => weight[b] - weight[a] || error[a] - error[b]);
  const columns = [
    { name: "Candidate", cell: (at) => candidate[at] },
    { name: "Error", style: "number", cell: (at) => percent(error[at]) },
    { name: "", style: "share", cell: (at) => (weight[at] < LEAST_WEIGHT ? "" : element("span", { style: `width: ${100 * weight[at]}%` })) },
    { name: "Weight", style: "number", cell: (at) => wholePercent(weight[at]) },
  ];
  return table(columns, order);
}

function forecastTable(future) {
  const figure = (name, column) => ({ name, style: "number", cell: (each) => curveAmount(each[column]) });
  const factors = Object.entries({ ...EFFECTS, reconciliation_weight: "Reconciled" })
    .filter(([column]) => future.some((each) => Math.abs(each[column] - 1) >= 0.005))
    .map(([column, name]) => ({ name, style: "number", cell: (each) => change(each[column] - 1) }));
  const when = (each) => element("span", {}, datedName(each.date), element("div", { class: "note" }, verbatim(each.occasion ?? "")));
  return table([{ name: "Date", cell: when }, figure("Forecast", "mean"), figure("5%", "q05"), figure("95%", "q95"), ...factors], future);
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
