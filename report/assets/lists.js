// A long list shows its first rows on a screen, with a button for the rest. On paper it is always whole.

/** `list` has `data-fold`, the rows to show at first, and `data-noun`. Rows that a filter has hidden do not count. */
function fold(list) {
  const most = Number(list.dataset.fold);
  const rows = [...list.children].filter((row) => !row.hidden);
  const folds = rows.length > most + 1; // The button would take as much room as one more row.
  const button = (list.button ??= element("button", { class: "unfold" }));
  (list.closest("table") ?? list).after(button);
  button.hidden = !folds;
  const show = (whole) => {
    rows.forEach((row, at) => row.classList.toggle("folded", folds && !whole && at >= most));
    button.textContent = whole ? `Show only the first ${most}` : `Show all ${amount(rows.length)} ${list.dataset.noun}`;
    button.setAttribute("aria-expanded", whole);
    button.onclick = () => {
      show(!whole);
      if (whole) button.scrollIntoView({ block: "nearest" });
      else rows[most].querySelector("a")?.focus();
    };
  };
  show(false);
}

function startLists() {
  document.querySelectorAll("[data-fold]").forEach(fold);
  if (!byId("findings")) return;
  const findings = byId("findings").tBodies[0];
  onChoice(byId("kinds"), (kind) => {
    for (const row of findings.rows) row.hidden = kind !== "" && row.dataset.kind !== kind;
    fold(findings);
  });
}
