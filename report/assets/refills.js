// A machine's projected balance and visits, and a group's cash from the vault.

/** The words above a machine's chart. */
function planNote(node) {
  const { balance, capacity, site, ordered } = node.details.plan;
  const holds = `It holds ${amount(balance)} of ${cash(capacity, node)}.${ordered ? "" : " It has no order to place today."}`;
  return site ? [holds, " It shares the stop ", verbatim(site), "."] : [holds];
}

/** A day's line runs from its morning, after any visit, to its close. */
function drawBalance(holder, { balance, capacity }, outlook) {
  const days = outlook.date.map((_, at) =>
    Object.fromEntries(Object.entries(outlook).map(([name, cells]) => [name, cells[at]])),
  );
  const line = { x: [], y: [], mode: "lines", line: { color: BLUE, width: 2 }, hoverinfo: "skip" };
  let before = balance;
  for (const day of days) {
    day.morning = day.visit ? before + day.load - day.expected_return : before;
    line.x.push(`${day.date} 00:00`, `${day.date} 23:59`);
    line.y.push(day.morning, (before = day.expected_balance));
  }
  const visits = days.filter((day) => day.visit);
  const loads = {
    x: visits.map((day) => day.date),
    y: visits.map((day) => day.morning),
    text: visits.map((day) => loadText(day.load)),
    mode: "markers+text",
    textposition: "middle left",
    textfont: { color: INK },
    cliponaxis: false,
    marker: { size: 8, color: BLUE, symbol: visits.map((day) => (day.placed ? "square" : "circle")) },
    hoverinfo: "skip",
  };
  const hover = {
    x: days.map((day) => `${day.date} 12:00`),
    y: days.map((day) => (day.morning + day.expected_balance) / 2),
    mode: "markers",
    marker: { opacity: 0 },
    hovertext: days.map(balanceText),
    hoverinfo: "text",
  };
  const rises = days.some((day) => day.expected_balance > day.morning);
  const top = rises ? capacity : Math.min(capacity, 2 * Math.max(...line.y) || capacity);
  const full = { type: "line", xref: "paper", x0: 0, x1: 1, y0: capacity, y1: capacity, layer: "below" };
  plot(holder, "Projected balance", [{ ...line, fill: "tozeroy", fillcolor: "rgba(21,96,176,0.08)" }, loads, hover], {
    shapes: [{ ...full, line: { color: FAINT, width: 1, dash: "dot" } }],
    xaxis: { ...DATE_AXIS, range: [line.x[0], line.x.at(-1)] },
    yaxis: { range: [0, 1.08 * top], nticks: 5 },
  });
}

function balanceText({ date, visit, placed, load, expected_balance, dry_risk, full_risk }) {
  return [
    datedName(date),
    ...(visit ? [`${placed ? "Already ordered" : "Visit"}: <b>${loadText(load)}</b>`] : []),
    `Closes at <b>${amount(expected_balance)}</b>`,
    `Risk of running dry: ${percent(dry_risk)}`,
    ...(full_risk ? [`Risk of being full: ${percent(full_risk)}`] : []),
  ].join("<br>");
}

const loadText = (load) => (load ? amount(load) : "Emptied");

function vaultTable(vault) {
  const figure = (name, column) => ({ name, style: "number", cell: (at) => amount(vault[column][at]) });
  const columns = [
    { name: "For visits on", cell: (at) => `${datedName(vault.date[at]).slice(0, -5)} ${vault.currency[at] ?? ""}` },
    figure("Visits", "visits"),
    figure("Expected", "load"),
    ...(vault.load_q90.some(Boolean) ? [figure("Enough 9 times in 10", "load_q90")] : []),
  ];
  return table(
    columns,
    [...vault.date.keys()].filter((at) => vault.visits[at] || vault.load_q90[at]),
  );
}
