// Sums of money as bars, above and below zero.
import { count, money } from "web/lib/format.js";
import { COLOURS, axis, chart } from "web/charts/chart.js";

/** With `hasTotal`, the last bar is the sum of the others. */
export function amountBars(description, labels, amounts, hasTotal) {
  const colour = ({ raw, dataIndex }) => {
    if (hasTotal && dataIndex === amounts.length - 1) return COLOURS.muted();
    return raw < 0 ? COLOURS.loss() : COLOURS.model();
  };
  const grid = { color: ({ tick }) => (tick.value ? COLOURS.grid() : COLOURS.muted()) };
  const options = {
    scales: {
      x: { grid: { display: false }, ticks: { autoSkip: false } },
      y: axis(null, count, { grid }),
    },
    interaction: { mode: "index", intersect: false },
    plugins: { tooltip: { callbacks: { label: ({ raw }) => money(raw) } } },
  };
  const datasets = [{ data: amounts, backgroundColor: colour, maxBarThickness: 70 }];
  return chart(description, 220, { type: "bar", data: { labels, datasets }, options });
}
