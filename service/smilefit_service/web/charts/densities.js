// The risk-neutral density of the underlying, one small chart for each expiry.
import { percent, plain, significant } from "web/lib/format.js";
import { COLOURS, axis, legend } from "web/charts/chart.js";
import { expiryFigure, faintModel, multiples } from "web/charts/smiles.js";

export function densities(expiries) {
  const isMarked = Boolean(expiries[0].curves.marked_densities);
  return [
    legend([
      ["model", `Risk-neutral density of the ${isMarked ? "marks" : "model"}`],
      expiries[0].quotes.length > 0 && ["beyond", "Beyond the quotes"],
      isMarked && ["faint", "Model"],
      ["forward", "Forward"],
    ]),
    multiples(expiries.map(density)),
  ];
}

function density(expiry) {
  const { quotes, curves, forward } = expiry;
  const isBeyond = ({ p0, p1 }) =>
    p1.parsed.x <= quotes[0]?.strike || p0.parsed.x >= quotes.at(-1)?.strike;
  const points = (values) => curves.levels.map((x, index) => ({ x, y: values[index] }));
  const dataset = {
    data: points(curves.marked_densities ?? curves.densities),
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
          label: ({ raw, dataset: { label } }) => `${label ?? "Density"} ${significant(raw.y)}`,
        },
      },
    },
  };
  const behind = curves.marked_densities ? [faintModel(points(curves.densities))] : [];
  return expiryFigure("Density", expiry, null, [dataset, ...behind], options);
}
