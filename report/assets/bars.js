// The small charts: calendar effects, autocorrelations, and an intermittent series' intervals and sizes.

const LONGEST_LABEL = 46; // letters beside a bar; the hover has the rest
const RANKED_BAR = 24; // pixels

const bars = (x, y, hovertext) => ({ type: "bar", x, y, hovertext, hoverinfo: "text", marker: { color: BLUE } });

function drawProfiles(container, profiles) {
  removeCharts(container);
  const holders = profiles.map(({ ranked }) => element("div", { class: ranked ? "chart" : "chart short" }));
  const card = ({ title, ranked }, at) =>
    element("div", { class: ranked ? "card wide" : "card" }, element("h2", {}, title), holders[at]);
  container.replaceChildren(...profiles.map(card));
  profiles.forEach((profile, at) => (profile.ranked ? drawRanked : drawOrdered)(holders[at], profile));
}

const effectTexts = ({ labels, effects }) =>
  labels.map((label, at) => `${literal(label)}: <b>${change(effects[at])}</b>`);
const effectColours = (effects) => ({ color: effects.map((effect) => (effect < 0 ? FAINT : BLUE)) });

function drawOrdered(holder, profile) {
  const { title, labels, effects } = profile;
  const trace = { ...bars(labels, effects, effectTexts(profile)), marker: effectColours(effects) };
  plot(holder, title, [trace], { xaxis: { tickangle: 0 }, yaxis: { tickformat: "~%", nticks: 6 } });
}

function drawRanked(holder, profile) {
  const { title, labels, effects } = profile;
  const places = [...labels.keys()];
  const longest = Math.min(LONGEST_LABEL, Math.floor(holder.clientWidth / 12));
  const ticktext = labels.map((label) => literal(label.length > longest ? `${label.slice(0, longest - 1)}…` : label));
  const trace = { ...bars(effects, places, effectTexts(profile)), orientation: "h", marker: effectColours(effects) };
  const labelled = { ...trace, text: effects.map(change), textposition: "outside", cliponaxis: false };
  const [low, high] = [Math.min(0, ...effects), Math.max(0, ...effects)];
  const room = 0.35 * (high - low); // for the figure at the end of a bar
  holder.style.height = `${RANKED_BAR * labels.length + 16}px`;
  plot(holder, title, [labelled], {
    hovermode: "y",
    bargap: 0.35,
    xaxis: { showticklabels: false, range: [low && low - room, high && high + room] },
    yaxis: {
      tickvals: places,
      ticktext,
      autorange: "reversed",
      showgrid: false,
      zeroline: false,
      tickfont: { color: INK },
    },
  });
}

/** Chance alone keeps 95% of the autocorrelations of `errors` independent errors inside the band. */
function drawAutocorrelations(holder, { lag, autocorrelation }, errors) {
  const chance = 1.96 / Math.sqrt(errors);
  const reach = Math.min(1.15 * Math.max(0.3, chance, ...autocorrelation.map(Math.abs)), 1.05);
  const texts = lag.map((each, at) => `${count(each, NOUN)} apart: <b>${amount(+autocorrelation[at].toFixed(2))}</b>`);
  const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: -chance, y1: chance, layer: "below" };
  plot(holder, "Autocorrelation of the errors", [bars(lag, autocorrelation, texts)], {
    bargap: 0.7,
    shapes: [{ ...band, fillcolor: "rgba(152,162,174,0.2)", line: { width: 0 } }],
    xaxis: { dtick: 1, tickangle: 0, title: { text: `${NOUN}s apart`, font: { size: 12 }, standoff: 4 } },
    yaxis: { range: [-reach, reach], nticks: 6 },
  });
}

function drawDemands(holder, label, demands, measure) {
  const texts = demands.map((each) => `${datedName(each.date)}: <b>${curveAmount(each[measure])}</b>`);
  const dots = { ...curve(demands, (each) => each[measure]), mode: "markers", marker: { size: 5, color: BLUE } };
  plot(holder, label, [{ ...dots, hovertext: texts, hoverinfo: "text" }], {
    xaxis: { ...DATE_AXIS, nticks: 5 },
    yaxis: { rangemode: "tozero", nticks: 5 },
  });
}
