// One node's page.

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
  keep("inflow", node.expected < 0);
  if (keep("briefing", node.remarks)) slot("briefing").append(...node.remarks.map(remarkItem));
  slot("expected").append(cash(node.expected, node));
  slot("need").append(cash(node.need, node));
  slot("holdout-error").append(percent(node.holdout_error));
  slot("error")?.append(percent(details?.error));
  keep("figures", node.status !== "inactive" && !node.mixed);
  if (keep("mixed", node.mixed) && details?.vault) slot("mixed").append(vaultTable(details.vault));
  if (keep("uncharted", !details && !node.mixed)) slot("option").append(`--node=${shellQuoted(node.node)}`);
  if (keep("charted", details && !node.mixed)) showDetails(node, slot, keep);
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
  if (keep("vault", details.vault?.visits.some(Boolean))) slot("vault").append(vaultTable(details.vault));
  if (keep("patterns", details.patterns))
    slot("patterns").append(...details.patterns.description.map((text) => element("li", {}, verbatim(sentence(text)))));
  if (keep("plan", details.outlook)) {
    slot("plan").append(...planNote(node));
    drawBalance(slot("balance"), details.plan, details.outlook);
  }
  const span = drawTimeline(slot("timeline"), node, true);
  if (keep("whole", span < past.length)) drawWholeHistory(slot("whole"), node);
  if (keep("demands", pattern && pattern.demands.length)) {
    slot("demands").append(demandsNote(details, pattern));
    drawDemands(slot("intervals"), "Intervals between demands", pattern.demands.slice(1), "interval");
    drawDemands(slot("sizes"), "Sizes of demands", pattern.demands, "size");
  }
  if (keep("autocorrelations", details.autocorrelations)) {
    drawAutocorrelations(slot("autocorrelations"), details.autocorrelations, training(past).length);
    slot("white-noise").append(whiteNoiseNote(details.white_noise_p));
  }
}

/** A group's name without the path that its trail already shows. */
function shortTitle(node) {
  const path = node.depth > 1 && node.depth < MACHINE_DEPTH ? `${node.parent.node}/` : "";
  return path && node.node.startsWith(path) ? node.node.slice(path.length) : title(node);
}

const shellQuoted = (text) => (/^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function remarkItem([heading, text, pressing]) {
  return element("li", { class: pressing ? "pressing" : null }, element("strong", {}, `${heading}.`), ` ${text}`);
}

function summary(node) {
  if (node.kind) return node.details?.detail ?? "";
  if (node.depth < MACHINE_DEPTH)
    return count(node.machines, "machine") + (node.parent ? ` in this ${node.level}` : "");
  return node.remarks ? "" : "Nothing stands out at this machine.";
}
