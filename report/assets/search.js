// The search box: a combobox over every listed node.

const MOST_MATCHES = 8; // the list fits above a phone's keyboard

/** The name as typed comes first, then names that start with it, then any that hold it; each by importance. */
function matching(typed) {
  const wanted = folded(typed.trim());
  const rank = (node) => (node.node === typed ? 0 : node.key === wanted ? 1 : node.key.startsWith(wanted) ? 2 : 3);
  const found = nodes.filter((node) => (node.key ??= folded(node.node)).includes(wanted));
  return found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_MATCHES);
}

function startSearch() {
  const [box, list] = [byId("search"), byId("matches")];
  let matches = [];
  let active = 0;

  function option(node, at) {
    const place = node.depth === MACHINE_DEPTH && node.depth > 1 ? shortTitle(node.parent) : node.level;
    const attributes = { id: `match-${at}`, role: "option", "aria-selected": at === active };
    const item = element("li", attributes, verbatim(node.node), element("span", { class: "note" }, verbatim(place)));
    item.onclick = () => open(node);
    return item;
  }

  function show(visible) {
    const none = element("li", { class: "note", role: "option", "aria-disabled": true }, "Nothing here has that name");
    list.replaceChildren(...(matches.length ? matches.map(option) : [none]));
    list.hidden = !visible;
    box.setAttribute("aria-expanded", visible);
    box.setAttribute("aria-activedescendant", visible && matches.length ? `match-${active}` : "");
  }

  function search() {
    [matches, active] = [box.value ? matching(box.value) : [], 0];
    show(box.value !== "");
  }

  function open(node) {
    box.value = "";
    search();
    location.hash = address(node);
  }

  box.oninput = box.onfocus = search;
  box.onblur = () => show(false);
  list.onmousedown = (event) => event.preventDefault(); // or the box would close the list before the click
  box.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") show(false);
    if (!matches.length || event.isComposing) return;
    if (event.key === "Enter") open(matches[active]);
    if (!step) return;
    event.preventDefault();
    active = (active + step + matches.length) % matches.length;
    show(true);
  };
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
    event.preventDefault();
    box.focus();
  });
}
