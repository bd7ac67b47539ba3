// A book's profit and loss between two dates, by its causes.
import { csvButton } from "web/lib/csv.js";
import { card, note } from "web/lib/dom.js";
import { capitalised, money, significant } from "web/lib/format.js";
import { notices } from "web/lib/notices.js";
import { byUnderlying, fits, held } from "web/results/book.js";

const PARTS = ["delta", "gamma", "vega", "theta", "carry", "unexplained", "pnl"];
const TERMS = ["id", "underlying", "type", "strike", "expiry", "maturity", "quantity"];
const OUTCOME = ["status", "price_from", "price_to", "cash", ...PARTS, "error"];
const PRICES = {
  title: "Price",
  text: true,
  cell: ({ price_from: first, price_to: last, status }) =>
    status && [`${significant(first)} to ${significant(last)}`, status !== "held" && `, ${status}`],
};

export function explanationResult(positions, explained, labels) {
  const titles = PARTS.map((name) => (name === "pnl" ? "Total" : capitalised(name)));
  const parts = PARTS.map((name, at) => ({ title: titles[at], cell: (row) => money(row[name]) }));
  // The total leads, since a wide table is cut off on the right.
  const columns = [parts.at(-1), ...parts.slice(0, -1), PRICES];
  const records = [
    ...positions.map((position, place) => ({ ...position, ...explained.positions[place] })),
    ...Object.entries(explained.totals).map(([underlying, total]) => ({
      ...total,
      underlying,
      type: "total",
      status: total.complete ? null : "incomplete",
    })),
  ];
  const amountsOf = (total) => PARTS.map((name) => total[name]);
  return [
    notices(explained.notices, labels),
    card(
      "Profit and loss",
      byUnderlying("Profit and loss by cause", explained.totals, titles, amountsOf, true),
      note("The Greeks are Black's. Carry is that of rates and dividends, with the cash received."),
      csvButton("explanation.csv", [...TERMS, ...OUTCOME], records),
    ),
    card(
      "Positions",
      held(positions, explained, columns),
      note("The prices are for one option, and the rest for the whole position."),
    ),
    card("Fits", fits(explained)),
  ];
}
