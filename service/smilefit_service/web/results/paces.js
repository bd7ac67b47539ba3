// A fit's paces, as a chart and a table.
import { pacesChart, periodOf } from "web/charts/paces.js";
import { card, folded, h, note, table } from "web/lib/dom.js";
import { fixed, tenor, words } from "web/lib/format.js";

export function pacesCard(title, paces) {
  if (!paces) return null;
  const columns = [
    { title: "Period", text: true, cell: (_, place) => periodOf(paces, place) },
    { title: "Ends in", cell: (period) => tenor(period.maturity) },
    ...Object.keys(paces[0].pace).map((part) => ({
      title: words(part),
      cell: (period) => fixed(period.pace[part], 3),
    })),
  ];
  return card(
    title,
    pacesChart(paces),
    note(
      "How fast each part of the model runs; 1 is calendar time. An event shows as a spike, ",
      "and so do the trading hours between a morning's expiry and that afternoon's. ",
      "The parameters price this fit only together with its paces.",
    ),
    folded("As a table", table(columns, paces)),
  );
}

/** Stands beside parameters that are not the whole of their fit. */
export function pacesBadge({ paces }) {
  const title = "The parameters alone misprice this fit";
  return paces && h("span.badge", { title }, "with paces");
}
