// The address decides what shows: `#level=…&node=…` is a node, and anything else a section of the overview.

const FIRST_FINDINGS = 12; // about half a screen, so that the sections below stay in reach
const reportTitle = document.title;
let overviewDrawn = false;
let overviewScroll = 0;
let followed = null;
let browsed = null;

function route() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const level = asked.get("level");
  const node = nodes.findLast((each) => each.node === asked.get("node") && (level === null || each.level === level));
  byId("missing").hidden = Boolean(node) || !asked.has("node");
  byId("missing").querySelector("bdi").textContent = asked.get("node");
  byId("overview").hidden = Boolean(node);
  byId("node").hidden = !node;
  document.title = node ? `${title(node)} · ${reportTitle}` : reportTitle;
  if (browsed !== (node ?? total)) browseFrom((browsed = node ?? total));
  if (node) showNode(node);
  else if (!overviewDrawn) drawOverview();
}

/** The browser scrolls between sections by itself, but not to or from a part of the page that was hidden. */
function arrive(event) {
  const fromOverview = Boolean(event) && !byId("overview").hidden;
  const byLink = !event || followed === location.hash;
  followed = null;
  if (fromOverview) overviewScroll = scrollY;
  route();
  if (byId("overview").hidden) return scrollTo(0, 0);
  if (fromOverview) return;
  const section = byId(location.hash.slice(1));
  section?.focus({ preventScroll: true });
  if (!byLink)
    scrollTo(0, overviewScroll); // the back button
  else if (section && section !== byId("overview").firstElementChild) section.scrollIntoView();
  else scrollTo(0, 0);
}

function drawOverview() {
  overviewDrawn = true;
  drawTimeline(byId("total"), total, false);
  const country = byId("country");
  if (!country) return;
  country.onchange = () => drawProfiles(byId("profiles"), facts.calendars[country.value].profiles);
  country.onchange();
}

function startFindings() {
  const more = byId("more-findings");
  const lines = [...byId("findings").tBodies[0].rows];
  let chosen = lines;
  const show = (most) => {
    const shown = new Set(chosen.slice(0, most));
    for (const each of lines) each.hidden = !shown.has(each);
    more.hidden = chosen.length <= most;
  };
  onChoice(byId("kinds"), (kind) => {
    chosen = lines.filter((each) => !kind || each.dataset.kind === kind);
    show(FIRST_FINDINGS);
  });
  more.onclick = () => {
    show(chosen.length);
    chosen[FIRST_FINDINGS].querySelector("a").focus();
  };
  show(FIRST_FINDINGS);
}

startSearch();
startBrowsing();
if (byId("findings")) startFindings();
addEventListener("click", ({ target }) => (followed = target.closest("a")?.hash));
addEventListener("hashchange", arrive);
arrive();
