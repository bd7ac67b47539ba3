// The marks as a heat map, and their volatility and skew at the money.
import { h, table } from "web/lib/dom.js";
import { fixed, moment, percent, plain, significant, tenor } from "web/lib/format.js";
import { COLOURS, around, axis, chart, rootTimeAxis } from "web/charts/chart.js";

// A phone has room for four characters in a cell.
const shown = (vol) => fixed(100 * vol, vol < 1 ? 1 : 0);

/** Of what /v1/jobs/{id}/surface gives. */
export function heatMap({ tenors, labels, strikes, vols }) {
  const [least, most] = [Math.min(...vols.flat()), Math.max(...vols.flat())];
  // A flat surface must look flat, and not have its rounding painted as a pattern.
  const highest = Math.max(most, 1.1 * least);
  const heat = (vol) => `--heat: ${percent(Math.log(vol / least) / Math.log(highest / least))}`;
  const columns = labels.map((title, place) => ({
    title,
    cell: (_, row) =>
      h(
        "span.heat",
        { style: heat(vols[row][place]), title: `Strike ${significant(strikes[row][place], 5)}` },
        shown(vols[row][place]),
      ),
  }));
  const key = [0, 1, 2, 3, 4].map((step) => least * (highest / least) ** (step / 4));
  return [
    h(
      "p.legend",
      "Volatility in percent, by forward delta; ATM is 50",
      h(
        "span.steps",
        key.map((vol) => h("b.heat", { style: heat(vol) }, shown(vol))),
      ),
    ),
    h("div.surface", table([{ title: "", text: true, cell: String }, ...columns], tenors)),
  ];
}

/** `valueOf` gives one figure of a marked smile. */
export function termChart(name, unit, smiles, valueOf) {
  const data = smiles.map((smile) => ({ x: Math.sqrt(smile.maturity), y: valueOf(smile) }));
  const dataset = {
    data,
    showLine: true,
    borderColor: COLOURS.model,
    backgroundColor: COLOURS.model,
    borderWidth: 1.6,
    pointRadius: 2.2,
  };
  const due = ({ maturity, expiry }) => `${tenor(maturity)} ${expiry ? moment(expiry) : ""}`;
  const options = {
    interaction: { mode: "nearest", axis: "x", intersect: false },
    scales: {
      x: rootTimeAxis(null, 1.02 * data.at(-1).x),
      y: axis(null, plain, around(smiles.map(valueOf), 0.08)),
    },
    plugins: {
      tooltip: {
        callbacks: {
          title: ([{ dataIndex }]) => due(smiles[dataIndex]),
          label: ({ raw }) => significant(raw.y),
        },
      },
    },
  };
  return h(
    "figure",
    h("figcaption", h("strong", name), h("span.aside", unit)),
    chart(`${name} by expiry`, 165, { type: "scatter", data: { datasets: [dataset] }, options }),
  );
}
