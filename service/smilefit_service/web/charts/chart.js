// What all charts share. Chart.js is loaded beforehand, as the global `Chart`.
import { h } from "web/lib/dom.js";
import { tenor } from "web/lib/format.js";

const VARIABLES = {
  market: "--ink",
  model: "--accent",
  second: "--second",
  third: "--third",
  loss: "--danger",
  band: "--band",
  grid: "--grid",
  muted: "--muted",
};
const TICK_DAYS = [0, 2, 7, 14, 30, 60, 90, 180, 365, 730, 1825, 3650];
const palette = {};

/** Each is a function, which Chart.js calls as it draws, so charts follow a change of theme. */
export const COLOURS = Object.fromEntries(
  Object.keys(VARIABLES).map((name) => [name, () => palette[name]]),
);

function followTheme() {
  const style = getComputedStyle(document.documentElement);
  for (const [name, variable] of Object.entries(VARIABLES)) {
    palette[name] = style.getPropertyValue(variable).trim();
  }
  Chart.defaults.color = palette.muted;
  Chart.defaults.borderColor = palette.grid;
  discardRemovedCharts();
  for (const drawn of Object.values(Chart.instances)) {
    // These two take no function, and each chart has its own copy of the defaults.
    for (const scale of Object.values(drawn.config.options.scales)) {
      [scale.title.color, scale.border.color] = [palette.muted, palette.grid];
    }
    drawn.update();
  }
}

followTheme();
matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", followTheme);

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.locale = "en-US";
Chart.defaults.scale.ticks.color = COLOURS.muted;
Chart.defaults.scale.grid.color = COLOURS.grid;
Chart.defaults.font.family = "system-ui, sans-serif";
Chart.defaults.font.size = 11;
Chart.defaults.plugins.legend.display = false;
Chart.defaults.plugins.tooltip.displayColors = false;

/** A chart in a box of the given height. It is drawn once the box is on the page. */
export function chart(description, height, config) {
  const canvas = h("canvas", { role: "img", "aria-label": description });
  const box = h("div.chart", canvas);
  box.style.setProperty("--height", `${height}px`);
  const observer = new ResizeObserver(() => {
    if (!box.isConnected || !box.clientWidth) return;
    observer.disconnect();
    discardRemovedCharts();
    new Chart(canvas, config);
  });
  observer.observe(box);
  return box;
}

function discardRemovedCharts() {
  for (const drawn of Object.values(Chart.instances)) {
    if (!drawn.canvas.isConnected) drawn.destroy();
  }
}

export function axis(title, label, options = {}) {
  const ticks = { maxTicksLimit: 7, maxRotation: 0, includeBounds: false, callback: label };
  return { type: "linear", title: { display: Boolean(title), text: title }, ticks, ...options };
}

export function tickedAxis(title, label, values, min, max) {
  const shown = values.filter((value) => min <= value && value <= max);
  const afterBuildTicks = (scale) => (scale.ticks = shown.map((value) => ({ value })));
  const made = axis(title, label, { min, max, afterBuildTicks });
  return { ...made, ticks: { ...made.ticks, maxTicksLimit: values.length } };
}

/** On the root of time, so that the short expiries, where events stand out, have room. */
export function rootTimeAxis(title, max) {
  const roots = TICK_DAYS.map((days) => Math.sqrt(days / 365));
  return tickedAxis(title, (root) => tenor(root * root), roots, 0, max);
}

/** The limits of an axis that holds the values with a little room, whatever its ticks. */
export function around(values, room) {
  const known = values.filter((value) => value != null);
  const min = known.reduce((a, b) => Math.min(a, b));
  const max = known.reduce((a, b) => Math.max(a, b));
  // Nearly equal values must look equal, and not have their rounding spread over the chart.
  const margin = Math.max(room * (max - min), 0.01 * Math.abs(max)) || room;
  return { min: min - margin, max: max + margin };
}

/** A key to a chart, from [style, label] pairs; the style sheet draws each style. */
export function legend(pairs) {
  return h(
    "p.legend",
    pairs.filter(Boolean).map(([style, label]) => h("span", h(`i.${style}`), label)),
  );
}
