// One figure of the stored fits, over their valuation dates.
import { h } from "web/lib/dom.js";
import { moment, plain, significant } from "web/lib/format.js";
import { COLOURS, around, axis, chart } from "web/charts/chart.js";

const DAY = 86_400_000;

/** `entries` are oldest first. The line joins the published fits; the others are crosses. */
export function historyChart(name, entries, valueOf) {
  const points = (published) =>
    entries
      .filter((entry) => entry.published === published)
      .map((entry) => ({ x: daysOf(entry.valuation_date), y: valueOf(entry), entry }));
  const datasets = [
    {
      data: points(true),
      showLine: true,
      borderColor: COLOURS.model,
      backgroundColor: COLOURS.model,
      borderWidth: 1.6,
      pointRadius: entries.length > 80 ? 1 : 2.5,
    },
    { data: points(false), pointStyle: "crossRot", pointRadius: 4, borderColor: COLOURS.muted },
  ];
  const [min, max] = [entries[0], entries.at(-1)].map((entry) => daysOf(entry.valuation_date));
  const margin = Math.max(0.03 * (max - min), 1);
  const x = axis(null, null, { min: Math.floor(min - margin), max: Math.ceil(max + margin) });
  x.ticks = { ...x.ticks, maxTicksLimit: 4, autoSkipPadding: 12, precision: 0, callback: dateOf };
  const options = {
    interaction: { mode: "nearest", axis: "x", intersect: false },
    scales: { x, y: axis(null, plain, around(entries.map(valueOf), 0.08)) },
    plugins: {
      tooltip: {
        callbacks: {
          title: ([{ raw }]) => moment(raw.entry.valuation_date),
          label: ({ raw }) => significant(raw.y, 5),
        },
      },
    },
  };
  const latest = entries.findLast((entry) => entry.published);
  return h(
    "figure",
    h(
      "figcaption",
      h("strong", name),
      latest && h("span.aside", `latest ${significant(valueOf(latest))}`),
    ),
    chart(`History of ${name}`, 160, { type: "scatter", data: { datasets }, options }),
  );
}

// The service takes a time without a zone as UTC, where a browser would take it as local.
function daysOf(iso) {
  return Date.parse(/T[^Z+-]*$/.test(iso) ? `${iso}Z` : iso) / DAY;
}

function dateOf(days) {
  return new Date(days * DAY).toISOString().slice(0, 10);
}
