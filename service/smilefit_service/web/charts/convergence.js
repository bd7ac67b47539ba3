// The best objective at the end of each stage of the search.
import { count, significant, words } from "web/lib/format.js";
import { COLOURS, axis, chart } from "web/charts/chart.js";

// The level of an exact fit on the logarithmic axis.
const LEAST_OBJECTIVE = 1e-32;

export function convergence(stages) {
  const objectives = stages.map((stage) => Math.max(stage.objective, LEAST_OBJECTIVE));
  const dataset = {
    data: objectives,
    borderColor: COLOURS.model,
    backgroundColor: COLOURS.model,
    borderWidth: 1.8,
    pointRadius: 3.5,
  };
  const [least, most] = [Math.min(...objectives), Math.max(...objectives)];
  const scale =
    most > 30 * least
      ? { type: "logarithmic", min: least / 2, max: most * 2 }
      : { min: 0, max: most * 1.15 };
  const options = {
    interaction: { mode: "index", intersect: false },
    scales: {
      x: { offset: true, grid: { display: false } },
      y: axis("Objective", (value) => (value ? value.toExponential(1) : "0"), scale),
    },
    plugins: {
      tooltip: {
        callbacks: {
          label: ({ dataIndex }) => {
            const { objective, evaluations } = stages[dataIndex];
            return `${significant(objective)} after ${count(evaluations)} evaluations`;
          },
        },
      },
    },
  };
  const data = { labels: stages.map((stage) => words(stage.name)), datasets: [dataset] };
  return chart("Objective by stage", 190, { type: "line", data, options });
}
