// The sortable table of the nodes under the one on show, a level at a time.

const PAGE_ROWS = 20; // They fill about one screen.
const PRINTED_ROWS = 1000; // They fill some thirty sheets. The last line says how many there are in all.
const byText = new Intl.Collator("en", { numeric: true }).compare;

const textColumn = (name, key, cell, style) => ({ name, key, cell, style, first: "ascending" });
const numberColumn = (name, field, format, style = "") => ({
  name,
  key: (node) => node[field],
  cell: (node) => format(node[field], node),
  style: `number ${style}`,
  first: "descending",
});
const cash = (value, node) => inCurrency(amount(value), node);
const flagsOf = (node) => [node.remarks?.find((remark) => remark[2])?.[2], node.kind].filter(Boolean);
const NAME = textColumn("Name", shortTitle, (node) => link(node, shortTitle(node)));
const PARENT = textColumn(
  "In",
  (node) => node.parent.node,
  (node) => link(node.parent),
  "optional",
);
const MACHINES = numberColumn("Machines", "machines", (number) => amount(number), "optional");
const EXPECTED = numberColumn(`Expected, ${count(facts.cycle, NOUN)}`, "expected", cash);
const OTHER_COLUMNS = [
  numberColumn("Cash need, 95%", "need", cash, "optional"),
  numberColumn("Holdout error", "holdout_error", percent, "optional"),
  numberColumn("At stake", "stake", (stake, node) => (stake === null ? "" : cash(stake, node)), "optional"),
  textColumn(
    "Flag",
    (node) => flagsOf(node).join() || null,
    (node) => element("span", {}, ...flagsOf(node).map(flag)),
  ),
  textColumn("Method", (node) => methodName(node) || null, methodName, "optional"),
];

const browsing = { column: EXPECTED, direction: "descending", printing: false };

/** A machine has nothing under it, so it is shown among its neighbours. */
function browseFrom(node) {
  const scope = node.depth === MACHINE_DEPTH ? node.parent : node;
  const below = descendants(scope);
  const depth = node === total ? MACHINE_DEPTH : scope.depth + 1;
  const buttons = facts.levels.map((level, value) => {
    const number = element("span", { class: "note" }, amount(below.filter((each) => each.depth === value).length));
    return element("button", { value }, verbatim(level), " ", number);
  });
  byId("scope").replaceChildren(...(scope === total ? ["Browse the fleet"] : ["Browse ", verbatim(scope.node)]));
  byId("levels").replaceChildren(...buttons.slice(scope.depth + 1));
  const place = sorted(below.filter((each) => each.depth === depth)).indexOf(node);
  browse({ below, current: node, depth, filter: "", page: Math.floor(Math.max(place, 0) / PAGE_ROWS) });
}

/** A node with no value comes last, whichever way the table is sorted. */
function sorted(found) {
  const sign = browsing.direction === "ascending" ? 1 : -1;
  const compare = (a, b) => (typeof a === "string" ? byText(a, b) : a - b);
  return found
    .map((node) => [browsing.column.key(node), node])
    .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b)))
    .map(([, node]) => node);
}

function browse(changes) {
  const { below, current, depth, filter, page, printing } = Object.assign(browsing, { page: 0 }, changes);
  byId("filter").value = filter;
  press(byId("levels"), depth);
  const wanted = folded(filter.trim());
  const words = (node) =>
    (node.words ??= folded(
      [node.node, node.depth > 1 ? node.parent.node : "", methodName(node), ...flagsOf(node)].join("\n"),
    ));
  const found = sorted(below.filter((node) => node.depth === depth && (!wanted || words(node).includes(wanted))));
  const skipped = printing ? 0 : page * PAGE_ROWS;
  const shown = found.slice(skipped, skipped + (printing ? PRINTED_ROWS : PAGE_ROWS));
  const columns = [
    NAME,
    ...(depth > below[0]?.depth ? [PARENT] : []),
    ...(depth < MACHINE_DEPTH ? [MACHINES] : []),
    EXPECTED,
    ...OTHER_COLUMNS,
  ];
  const lines = shown.map((node) => tableRow(columns, node));
  lines[shown.indexOf(current)]?.setAttribute("aria-current", "true");

  const { tHead, tBodies } = byId("nodes");
  tHead.rows[0].replaceChildren(...columns.map(sortingHeader));
  tBodies[0].replaceChildren(...lines);
  const [from, to] = [skipped + 1, skipped + shown.length];
  byId("page").textContent = found.length
    ? `${amount(from)} to ${amount(to)} of ${amount(found.length)}${wanted ? ` that match “${filter.trim()}”` : ""}`
    : "Nothing matches";
  byId("previous").setAttribute("aria-disabled", page === 0);
  byId("next").setAttribute("aria-disabled", to === found.length);
  byId("next").parentElement.hidden = found.length <= PAGE_ROWS;
}

function sortingHeader(column) {
  const direction = column === browsing.column ? browsing.direction : null;
  if (browsing.printing) return element("th", { class: column.style }, column.name);
  const button = element("button", {}, column.name);
  button.onclick = () => {
    browse({ column, direction: { ascending: "descending", descending: "ascending" }[direction] ?? column.first });
    byId("nodes").querySelector("[aria-sort] button").focus();
  };
  return element("th", { class: column.style, "aria-sort": direction }, button);
}

function startBrowsing() {
  onChoice(byId("levels"), (depth) => browse({ depth: Number(depth) }));
  byId("filter").oninput = ({ target }) => browse({ filter: target.value });
  for (const [button, step] of [
    [byId("previous"), -1],
    [byId("next"), 1],
  ]) {
    button.onclick = () => button.getAttribute("aria-disabled") === "true" || browse({ page: browsing.page + step });
  }
}
