// Each part's pace from expiry to expiry. An event shows as a spike.
import { plain, significant, tenor, words } from "web/lib/format.js";
import { COLOURS, chart, rootTimeAxis, tickedAxis } from "web/charts/chart.js";

const PART_COLOURS = [COLOURS.model, COLOURS.second, COLOURS.third];
const TICK_PACES = [0.001, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 100, 1000];

export function pacesChart(paces) {
  const ends = paces.map((period) => Math.sqrt(period.maturity));
  const datasets = curvesOf(paces).map(([label, part], index) => ({
    label,
    data: paces.flatMap((period, place) =>
      [ends[place - 1] ?? 0, ends[place]].map((x) => ({ x, y: period.pace[part], place })),
    ),
    showLine: true,
    borderColor: PART_COLOURS[index % PART_COLOURS.length],
    backgroundColor: PART_COLOURS[index % PART_COLOURS.length],
    borderWidth: 1.8,
    pointRadius: 0,
    pointHitRadius: 6,
  }));
  const x = rootTimeAxis("Time to expiry", ends.at(-1));
  const all = paces.flatMap((period) => Object.values(period.pace));
  const [least, most] = [Math.min(0.55, ...all) / 1.15, Math.max(1.8, ...all) * 1.15];
  const y = {
    ...tickedAxis("Pace", plain, TICK_PACES, least, most),
    // Or one spike would flatten all the rest.
    type: "logarithmic",
    grid: { color: ({ tick }) => (tick.value === 1 ? COLOURS.muted() : COLOURS.grid()) },
  };
  const options = {
    interaction: { mode: "nearest", intersect: false },
    scales: { x, y },
    plugins: {
      legend: { display: true, labels: { boxHeight: 2 } },
      tooltip: {
        callbacks: {
          title: ([{ raw }]) => periodOf(paces, raw.place),
          label: ({ raw, dataset }) => `${dataset.label}: ${significant(raw.y, 3)}`,
        },
      },
    },
  };
  return chart("Paces by expiry", 260, { type: "scatter", data: { datasets }, options });
}

/** [label, part] pairs: one for all parts where they share their paces. */
function curvesOf(paces) {
  const parts = Object.keys(paces[0].pace);
  const areShared = paces.every(({ pace }) => parts.every((part) => pace[part] === pace[parts[0]]));
  return areShared && parts.length > 1
    ? [["all parts", parts[0]]]
    : parts.map((part) => [words(part), part]);
}

export function periodOf(paces, place) {
  const end = ({ expiry, maturity }) => expiry?.slice(0, 10) ?? tenor(maturity);
  return `${place ? end(paces[place - 1]) : "Start"} to ${end(paces[place])}`;
}
