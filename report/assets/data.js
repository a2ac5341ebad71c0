// The run as the page holds it. The page's scripts are joined into one module, in the order that page.html lists them.

const { facts, columns, rows, details } = JSON.parse(document.getElementById("data").textContent);
const MACHINE_DEPTH = facts.levels.length - 1;
const DAY = 86_400_000;

// A parent comes before its children, so the total is first. Only the first nodes have details.
const nodes = rows.map((cells, row) => {
  const node = { details: details[row], children: [] };
  columns.forEach((column, at) => (node[column] = cells[at]));
  node.level = facts.levels[node.depth];
  return node;
});
for (const node of nodes) {
  node.parent = nodes[node.above];
  node.parent?.children.push(node);
}
const total = nodes[0];

const ancestors = (node) => (node.parent ? [...ancestors(node.parent), node.parent] : []);
const descendants = (node) => node.children.flatMap((child) => [child, ...descendants(child)]);

/** Base64 of little-endian float32. */
function unpack(text) {
  const view = new DataView(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  return Array.from({ length: view.byteLength / 4 }, (_, at) => view.getFloat32(4 * at, true));
}

/** The ISO date of the period `step` after the last of history, which is step 0. */
function dateAt(step) {
  const { unit, anchor } = facts.frequency;
  const last = new Date(facts.as_of);
  const inMonth = (months, day) => Date.UTC(last.getUTCFullYear(), last.getUTCMonth() + months, day);
  const time =
    unit === "M"
      ? Math.min(inMonth(step, anchor), inMonth(step + 1, 0))
      : last.getTime() + step * DAY * (unit === "W" ? 7 : 1);
  return new Date(time).toISOString().slice(0, 10);
}

/** A charted node's `past` and `future`, as one object for each period. */
function periodsOf({ details }) {
  const holidays = facts.calendars[details.calendar]?.holidays ?? {};
  const masks = new Map(details.masked?.date.map((date, at) => [date, details.masked.kind[at]]));
  const period = (step) => ({ step, date: dateAt(step), occasion: holidays[dateAt(step)] });
  const past = unpack(details.history).map((value, at, all) => {
    const each = period(at + 1 - all.length);
    const downtime = masks.get(each.date) === "downtime"; // such a day is a lower bound, and not hidden
    const mask = downtime ? undefined : masks.get(each.date);
    return { ...each, value, mask, downtime, discarded: each.date < details.train_start_date };
  });
  const future = Array.from({ length: details.forecasts ? facts.horizon : 0 }, (_, at) => period(at + 1));
  for (const [name, curve] of Object.entries({ ...details.forecasts, ...details.drivers })) {
    unpack(curve).forEach((value, at) => (future[at][name] = value));
  }
  return { past, future };
}

const training = (past) => past.filter((each) => !each.discarded && !each.mask && !Number.isNaN(each.value));

/** The departures from the base value in the training history, each with the known periods since the one before. */
function demandsOf(past) {
  const known = training(past);
  const median = known.map((each) => each.value).sort((a, b) => a - b)[known.length >> 1];
  const base = 2 * known.filter((each) => each.value === median).length > known.length ? median : 0;
  const demands = [];
  let waited = 0;
  for (const { date, value } of known) {
    waited += 1;
    if (value === base) continue;
    demands.push({ date, interval: waited, size: value - base });
    waited = 0;
  }
  return { base, demands, waited };
}
