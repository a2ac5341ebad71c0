// What every chart shares.

const pageStyle = getComputedStyle(document.body);
const [INK, MUTED, FAINT, BLUE, ORANGE] = ["#17212e", "#5a6675", "#98a2ae", "#1560b0", "#b85400"];
const DATE_AXIS = {
  type: "date",
  tickangle: 0,
  tickformatstops: [
    { dtickrange: [null, 27 * DAY], value: "%-d %b" },
    { dtickrange: [27 * DAY, "M11"], value: "%b %Y" },
  ],
};
const AXIS = { fixedrange: true, automargin: true, gridcolor: "#17212e14", zerolinecolor: "#17212e40" };

/** Plotly reads a little HTML in any text, links included. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** `label` says what the chart shows. The last trace has the hover text, which the arrow keys step through. */
function plot(holder, label, traces, layout) {
  const shared = {
    font: { family: pageStyle.fontFamily, size: 12, color: MUTED },
    margin: { l: 46, r: 6, t: 8, b: 0, pad: 4 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hovermode: "x",
    hoverlabel: {
      bgcolor: "#fff",
      bordercolor: FAINT,
      align: "left",
      font: { color: INK, family: pageStyle.fontFamily },
    },
    showlegend: false,
    dragmode: false, // so that a finger on a chart still scrolls the page
  };
  const axes = {
    xaxis: { ...AXIS, showgrid: false, ...layout.xaxis },
    yaxis: { ...AXIS, separatethousands: true, ...layout.yaxis },
  };
  Plotly.newPlot(holder, traces, { ...shared, ...layout, ...axes }, { displayModeBar: false, showTips: false });
  letShrink(holder);
  holder.on("plotly_afterplot", () => letShrink(holder));
  holder.setAttribute("role", "figure");
  holder.setAttribute("aria-label", `${label}. The arrow keys step through its values.`);
  stepByKeys(holder, traces.length - 1);
  resizing.observe(holder);
}

/** Paper is narrower than most screens, and a browser prints before any script could draw a chart again. */
function letShrink(holder) {
  for (const svg of holder.querySelectorAll(".main-svg"))
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
}

function stepByKeys(holder, curveNumber) {
  const { x, meta } = holder.data[curveNumber];
  let pointNumber = meta?.start ?? -1;
  holder.tabIndex = 0;
  holder.onblur = () => Plotly.Fx.unhover(holder);
  holder.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || event.altKey || event.metaKey) return;
    event.preventDefault();
    pointNumber = Math.min(Math.max(pointNumber + step, 0), x.length - 1);
    Plotly.Fx.hover(holder, [{ curveNumber, pointNumber }]);
  };
}

// Plotly's own `responsive` follows only the window, so it misses a chart that was hidden at the time.
const resizing = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    const drawn = target.querySelector(".main-svg")?.getAttribute("width");
    if (contentRect.width && Math.abs(contentRect.width - drawn) > 1) Plotly.relayout(target, { autosize: true });
  }
});

function removeCharts(container) {
  for (const holder of container.querySelectorAll(".js-plotly-plot")) {
    resizing.unobserve(holder);
    Plotly.purge(holder);
  }
}
