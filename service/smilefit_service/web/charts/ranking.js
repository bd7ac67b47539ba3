// Each model's error as a bar, in the order of the ranking.
import { plain, volPoints } from "web/lib/format.js";
import { COLOURS, axis, chart, legend } from "web/charts/chart.js";

export function rankingBars(ranking) {
  const hasHoldout = ranking.some((entry) => entry.out_of_sample);
  const bars = (errors, backgroundColor) => ({
    data: ranking.map((entry) => entry[errors]?.iv_rmse),
    backgroundColor,
    maxBarThickness: 16,
  });
  const datasets = [
    bars("fit", COLOURS.model),
    ...(hasHoldout ? [bars("out_of_sample", COLOURS.band)] : []),
  ];
  const options = {
    indexAxis: "y",
    scales: {
      x: axis("Implied-volatility RMSE, in vol points", (value) => plain(100 * value)),
      y: { grid: { display: false }, ticks: { autoSkip: false } },
    },
    plugins: { tooltip: { callbacks: { label: ({ raw }) => `${volPoints(raw)} vol points` } } },
  };
  const data = { labels: ranking.map((entry) => entry.model), datasets };
  return [
    hasHoldout &&
      legend([
        ["fitted", "Fitted quotes"],
        ["band", "Held out"],
      ]),
    chart("Error by model", 70 + 24 * ranking.length, { type: "bar", data, options }),
  ];
}
