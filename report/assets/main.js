// The address decides what shows: `#level=…&node=…` is a node, and anything else a section of the overview.

const reportTitle = document.title;
const places = new Map(); // How the reader left each entry of the browser's history, for Back and Forward.
let entry = null;
let clicked = null;
let overviewDrawn = false;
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

/** A link may have been built again by the time the reader returns, so it is known by its holder and its address. */
function currentPlace(focused) {
  const [holder, href] = [focused.closest("[id]"), focused.getAttribute("href")];
  return { scroll: scrollY, browsing: { ...browsing }, focused, holder, href };
}

function returnTo({ scroll, browsing, focused, holder, href }) {
  browse(browsing);
  const rebuilt = () => [...holder.querySelectorAll("a")].find((each) => each.getAttribute("href") === href);
  (focused.isConnected || !holder ? focused : rebuilt())?.focus({ preventScroll: true });
  scrollTo(0, scroll);
}

function arrive() {
  // After a click the browser may already have scrolled and moved the focus, so the place was noted at the click.
  places.set(entry, clicked ?? currentPlace(document.activeElement));
  clicked = null;
  if (!history.state) history.replaceState(Math.random(), "");
  entry = history.state;
  route();
  if (places.has(entry)) return returnTo(places.get(entry));
  const section = byId("overview").hidden ? null : byId(location.hash.slice(1));
  section?.focus({ preventScroll: true });
  if (section && section !== byId("overview").firstElementChild) section.scrollIntoView();
  else scrollTo(0, 0);
}

function drawOverview() {
  overviewDrawn = true;
  if (byId("total")) drawTimeline(byId("total"), total, false);
  const country = byId("country");
  if (!country) return;
  country.onchange = () => drawProfiles(byId("profiles"), facts.calendars[country.value].profiles);
  country.onchange();
}

/** A report may stay open, or be the last one written, long after its morning. */
function warnOfOldPlan() {
  const banner = byId("old-plan");
  if (banner) banner.hidden = new Date() <= new Date(`${banner.dataset.morning}T23:59:59`);
}

function preparePaper(printing) {
  for (const part of document.querySelectorAll("details")) {
    if (printing) part.wasOpen = part.open;
    part.open = printing || part.wasOpen;
  }
  browse({ page: browsing.page, printing });
}

startSearch();
startBrowsing();
startLists();
warnOfOldPlan();
history.scrollRestoration = "manual";
addEventListener("click", ({ target }) => {
  const link = target.closest("a");
  clicked = link ? currentPlace(link) : null;
});
addEventListener("popstate", arrive); // Unlike hashchange, this also tells of a link to the address on show.
addEventListener("focus", warnOfOldPlan);
addEventListener("beforeprint", () => preparePaper(true));
addEventListener("afterprint", () => preparePaper(false));
arrive();
