// Building the page. Text only ever enters it as a text node or an attribute, so an id cannot become markup.

const byId = (id) => document.getElementById(id);

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value != null) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const verbatim = (text) => element("bdi", {}, text);
const address = (node) => `#${new URLSearchParams({ level: node.level, node: node.node })}`;
const link = (node, text = title(node)) => element("a", { href: address(node) }, verbatim(text));
const flag = (kind) => (kind ? element("span", { class: "flag", "data-kind": kind }, kind) : "");

/** A column is `{ name, cell(item), style }`, where the style is a class. The first names its row. */
function tableRow(columns, item) {
  const cells = columns.map(({ cell, style }, at) => element(at ? "td" : "th", { class: style }, cell(item)));
  return element("tr", {}, ...cells);
}

function table(columns, items) {
  const head = element("tr", {}, ...columns.map(({ name, style }) => element("th", { class: style }, name)));
  const body = items.map((item) => tableRow(columns, item));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
}

/** Of a group's buttons one is pressed at a time, and `chosen` is given its value. */
function onChoice(group, chosen) {
  group.onclick = ({ target }) => {
    const button = target.closest("button");
    if (!button) return;
    press(group, button.value);
    chosen(button.value);
  };
}

function press(group, value) {
  for (const button of group.children) button.setAttribute("aria-pressed", button.value === String(value));
}
