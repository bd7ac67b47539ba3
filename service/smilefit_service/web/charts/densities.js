// The model's risk-neutral density of the underlying, one small chart for each expiry.
import { percent, plain, significant } from "web/lib/format.js";
import { COLOURS, axis, legend } from "web/charts/chart.js";
import { expiryFigure, multiples } from "web/charts/smiles.js";

export function densities(expiries) {
  return [
    legend([
      ["model", "Risk-neutral density of the model"],
      expiries[0].quotes.length > 0 && ["beyond", "Beyond the quotes"],
      ["forward", "Forward"],
    ]),
    multiples(expiries.map(density)),
  ];
}

function density(expiry) {
  const { quotes, curves, forward } = expiry;
  const isBeyond = ({ p0, p1 }) =>
    p1.parsed.x <= quotes[0]?.strike || p0.parsed.x >= quotes.at(-1)?.strike;
  const dataset = {
    data: curves.levels.map((x, index) => ({ x, y: curves.densities[index] })),
    borderColor: COLOURS.model,
    backgroundColor: () => `${COLOURS.model()}22`,
    fill: "origin",
    borderWidth: 1.8,
    pointRadius: 0,
    segment: { borderDash: (segment) => (isBeyond(segment) ? [4, 3] : undefined) },
  };
  const options = {
    interaction: { mode: "index", intersect: false },
    scales: {
      x: axis(null, plain, { min: curves.levels[0], max: curves.levels.at(-1) }),
      y: axis(null, plain, { min: 0 }),
    },
    plugins: {
      tooltip: {
        callbacks: {
          title: ([{ raw }]) => `${significant(raw.x, 5)}, ${percent(raw.x / forward, 1)} of forward`,
          label: ({ raw }) => `Density ${significant(raw.y)}`,
        },
      },
    },
  };
  return expiryFigure("Density", expiry, null, [dataset], options);
}
