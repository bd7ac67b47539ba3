// What only a fit with marks has: their figures, their surface and their events.
import { heatMap, termChart } from "web/charts/surface.js";
import { card, dayAndTime, folded, h, note, table } from "web/lib/dom.js";
import { count, fineShare, fixed, percent, tenor, volPoints } from "web/lib/format.js";
import { action, failure } from "web/lib/forms.js";

const AXES = ["moneyness", "delta"];

export function markFigures(marks) {
  const inside = marks.inside_spread;
  return [
    ["Marks within bid and ask", inside == null ? null : fineShare(inside)],
    ["Marks' RMSE", volPoints(marks.iv_rmse), "vol points"],
    ["Outvoted", count(marks.outvoted.length), `of ${count(marks.quotes_used)} quotes`],
    ["Expiries", marks.smiles.length],
  ];
}

/** For a table of fits that may have marks. */
export const MARK_COLUMNS = [
  { title: "Marks in spread", cell: ({ marks }) => fineShare(marks?.inside_spread) },
  { title: "Marks' RMSE", cell: ({ marks }) => volPoints(marks?.iv_rmse) },
  {
    title: "Event moves",
    cell: ({ marks }) => marks?.events.map(({ move }) => percent(move, 1)).join(", "),
  },
];

/** `surface` is by delta, or the error that came in its place. `saveCsv` takes one of AXES. */
export function markCards(marks, { surface, saveCsv }) {
  const files = AXES.map((by) => action(`CSV by ${by}`, () => saveCsv(by)));
  return [
    h(
      "div.columns",
      card("Surface", surface.vols ? heatMap(surface) : failure(surface), h("div.row", files)),
      atTheMoney(marks.smiles),
    ),
    events(marks),
  ];
}

function atTheMoney(smiles) {
  const columns = [
    { title: "Expiry", text: true, cell: dueOf },
    { title: "Tenor", cell: (smile) => tenor(smile.maturity) },
    { title: "Volatility", cell: (smile) => percent(smile.atm_vol, 2) },
    { title: "Skew", cell: (smile) => fixed(smile.skew, 3) },
    { title: "In spread", cell: (smile) => fineShare(smile.inside_spread) },
  ];
  return card(
    "At the money",
    termChart("Volatility", "percent, at the forward", smiles, (smile) => 100 * smile.atm_vol),
    termChart("Skew", "vol points for 1% more strike", smiles, (smile) => smile.skew),
    folded("As a table", table(columns, smiles)),
  );
}

function dueOf({ expiry, maturity }) {
  return expiry?.slice(0, 10) ?? tenor(maturity);
}

function events({ events: named, unnamed_events: unnamed, smiles, ...clock }) {
  const day = (years) => (years ? dueOf(smiles.find((each) => each.maturity === years)) : "now");
  const rows = [
    ...named.map((each) => [dayAndTime(each.time), each.move, each.implied ? "implied" : "given"]),
    ...unnamed.map(({ after, by, move }) => [
      `Between ${day(after)} and ${day(by)}`,
      move,
      h("span.caution", "unnamed, and not on the clock"),
    ]),
  ];
  const columns = [
    { title: "When", text: true, cell: ([when]) => when },
    { title: "Move", cell: ([, move]) => percent(move, 2) },
    { title: "Source", text: true, cell: ([, , source]) => source },
  ];
  return card(
    "Events",
    rows.length > 0 && h("div.compact", table(columns, rows)),
    note(
      rows.length
        ? "A move is the standard deviation of the jump. "
        : "None was named, and the expiries show none. ",
      clock.calendar === "always"
        ? "All days weigh the same on the clock."
        : `The calendar is ${clock.calendar}, and a closed day weighs ${clock.closed_day_weight}.`,
    ),
  );
}
