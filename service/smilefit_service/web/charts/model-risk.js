// An exotic's price under each model, over the range of the models that fit well.
import { plain, significant, volPoints } from "web/lib/format.js";
import { COLOURS, around, axis, chart, legend } from "web/charts/chart.js";

export function modelRisk(rows, [low, high]) {
  const labels = rows.map((row) => `${row.model} (${volPoints(row.iv_rmse)})`);
  const prices = rows.map((row) => row.price);
  const points = {
    data: prices,
    showLine: false,
    pointRadius: 5,
    pointBorderColor: ({ index }) => (rows[index]?.fits_well ? COLOURS.model() : COLOURS.muted()),
    pointBackgroundColor: ({ index }) => (rows[index]?.fits_well ? COLOURS.model() : "transparent"),
  };
  const band = {
    id: "range",
    beforeDatasetsDraw({ ctx, chartArea: { top, height }, scales: { x } }) {
      const [left, right] = [low, high].map((price) => x.getPixelForValue(price));
      ctx.fillStyle = COLOURS.band();
      ctx.fillRect(left, top, right - left, height);
    },
  };
  const options = {
    indexAxis: "y",
    scales: {
      x: axis("Price", plain, around(prices, 0.05)),
      y: { offset: true, ticks: { autoSkip: false } },
    },
    plugins: { tooltip: { callbacks: { label: ({ raw }) => significant(raw, 6) } } },
  };
  const config = { type: "line", data: { labels, datasets: [points] }, options, plugins: [band] };
  return [
    legend([["band", "Range of the models that fit well. Each model's RMSE is in brackets"]]),
    chart("Price by model", 70 + 24 * rows.length, config),
  ];
}
