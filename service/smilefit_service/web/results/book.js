// A priced book: its totals, its vega by tenor, its scenario grid, its positions and its fits.
import { amountBars } from "web/charts/amounts.js";
import { save } from "web/lib/api.js";
import { csvButton } from "web/lib/csv.js";
import { bullets, card, fill, folded, h, note, table } from "web/lib/dom.js";
import {
  capitalised,
  count,
  moment,
  money,
  percent,
  plain,
  significant,
  tenor,
  words,
} from "web/lib/format.js";
import { field, select } from "web/lib/forms.js";
import { notices } from "web/lib/notices.js";

const SHOWN_AT_FIRST = 200;
const SMILE_RULES = {
  moves: "if the smile moves with the spot",
  sticky_strike: "if each strike keeps its volatility",
};

export function bookResult(positions, book, greeks, labels) {
  const greekColumns = greeks.map((name) => ({
    title: capitalised(words(name.replace("min_variance", "min-variance"))),
    cell: (row) => significant(row[name]),
  }));
  const json = () =>
    save(new Blob([JSON.stringify(book)], { type: "application/json" }), "book.json");
  return [
    notices(book.notices, labels),
    card(
      "Totals",
      totals(book.totals, [{ title: "Value", cell: (row) => money(row.value) }, ...greekColumns]),
      note(
        "Deltas are in units of the underlying, vega per 1.00 of volatility, and theta a year's. ",
        "Under marks theta is at the clock's present pace, which is slow before a closed day.",
      ),
    ),
    vegaByTenor(book.totals),
    card("Scenarios", scenarios(book)),
    card(
      "Positions",
      held(positions, book, [
        { title: "Price", cell: (row) => significant(row.price, 6) },
        { title: "Value", cell: (row) => money(row.value) },
        ...greekColumns,
      ]),
      note("The price and the Greeks are for one option."),
    ),
    card(
      "Fits",
      fits(book),
      note(`As of ${book.as_of}.`),
      h("p", h("button", { onclick: json }, "Download JSON")),
    ),
  ];
}

function signed(share) {
  return `${share > 0 ? "+" : ""}${plain(100 * share)}`;
}

function incomplete() {
  return h("span.badge.status.failed", "incomplete");
}

function totals(all, columns) {
  const name = {
    title: "Underlying",
    text: true,
    lead: true,
    cell: (row) => [row.name, " ", !row.complete && incomplete()],
  };
  return table(
    [name, ...columns],
    Object.entries(all).map(([name, total]) => ({ name, ...total })),
  );
}

/** Bars for one underlying at a time, since currencies may differ, over a table of them all. */
export function byUnderlying(description, all, titles, amountsOf, hasTotal) {
  const names = Object.keys(all);
  const first = names.find((name) => amountsOf(all[name]).some(Boolean));
  const choice = select(names, first);
  const bars = h("div.stack");
  const show = () =>
    fill(bars, amountBars(description, titles, amountsOf(all[choice.value]), hasTotal));
  const columns = titles.map((title, place) => ({
    title,
    cell: (total) => money(amountsOf(total)[place]),
  }));
  choice.addEventListener("change", show);
  show();
  return [names.length > 1 && h("div.row", field("Chart of", choice)), bars, totals(all, columns)];
}

function vegaByTenor(all) {
  const tenors = Object.keys(Object.values(all)[0].vega_by_tenor);
  const records = Object.entries(all).map(([underlying, { vega_by_tenor: vegas, ...total }]) => ({
    underlying,
    ...total,
    ...vegas,
  }));
  return card(
    "Vega by tenor",
    byUnderlying("Vega by tenor", all, tenors, (total) => Object.values(total.vega_by_tenor)),
    note("Black vega, per 1.00 of volatility. An option is split between the tenors around it."),
    csvButton("vega-by-tenor.csv", ["underlying", ...tenors, "black_vega", "complete"], records),
  );
}

function scenarios(book) {
  const names = Object.keys(book.totals);
  const axis = (name) =>
    [...new Set(book.scenarios.map((each) => each[name]))].sort((a, b) => a - b);
  const underlying = select(names.length > 1 ? [["", "All, in one currency"], ...names] : names);
  const days = select(axis("days").map(String));
  const grid = h("div.stack.compact");

  function show() {
    const own = underlying.value ? [underlying.value] : names;
    const sum = ({ pnl }) =>
      own.some((name) => pnl[name] == null) ? null : own.reduce((all, name) => all + pnl[name], 0);
    const ofDay = book.scenarios.filter((each) => each.days === Number(days.value));
    const cells = new Map(ofDay.map((each) => [`${each.spot_shift} ${each.vol_shift}`, sum(each)]));
    const largest = Math.max(...[...cells.values()].map(Math.abs)) || 1;
    const shaded = (pnl) =>
      h(
        `span.pnl.${pnl < 0 ? "loss" : "gain"}`,
        { style: `--share: ${percent((0.45 * Math.abs(pnl)) / largest)}` },
        money(pnl),
      );
    // The spots go down, as there are more of them than a phone has room for across.
    const columns = axis("vol_shift").map((vol) => ({
      title: `Vol ${signed(vol)} points`,
      cell: (spot) => shaded(cells.get(`${spot} ${vol}`)),
    }));
    const spots = { title: "Spot", text: true, cell: (spot) => `${signed(spot)}%` };
    const isWhole = own.every((name) => book.totals[name].complete);
    fill(
      grid,
      table([spots, ...columns], axis("spot_shift")),
      note(`Profit and loss, ${SMILE_RULES[book.scenarios[0].smile]}. `, !isWhole && incomplete()),
    );
  }

  for (const each of [underlying, days]) each.addEventListener("change", show);
  show();
  return [h("div.row", field("Underlying", underlying), field("After days", days)), grid];
}

/** Each position's terms, and then the `results`, which are columns. */
export function held(positions, book, results) {
  const columns = [
    { title: "Id", text: true, lead: true, cell: (row) => row.id },
    { title: "Underlying", text: true, lead: true, cell: (row) => row.underlying },
    {
      title: "Type",
      text: true,
      cell: (row) => [row.exercise === "american" && "American ", words(row.type)],
    },
    { title: "Strike", cell: (row) => plain(row.strike) },
    {
      title: "Due",
      cell: (row) => (row.maturity == null ? moment(row.expiry) : tenor(row.maturity)),
    },
    { title: "Quantity", cell: (row) => count(row.quantity) },
    ...results,
  ];
  const rows = positions.map((position, place) => ({ ...position, ...book.positions[place] }));
  const remarks = rows.flatMap((row) =>
    (row.error ? [row.error] : (row.warnings ?? [])).map((text) => `${row.id}: ${text}`),
  );
  const shown = h("div.stack");

  function show(most) {
    const all = h("button", { onclick: () => show(Infinity) }, `Show all ${count(rows.length)}`);
    fill(shown, table(columns, rows.slice(0, most)), rows.length > most && h("p", all));
  }

  show(SHOWN_AT_FIRST);
  const summary = h(
    "span.caution",
    `Errors and warnings of single positions: ${count(remarks.length)}`,
  );
  return [shown, remarks.length > 0 && folded(summary, bullets(remarks))];
}

export function fits(book) {
  return table(
    [
      { title: "Underlying", text: true, lead: true, cell: (fit) => fit.underlying },
      {
        title: "Model",
        text: true,
        cell: (fit) => h("a", { href: `#/jobs/${fit.calibration}` }, fit.model),
      },
      { title: "Priced from", text: true, cell: (fit) => fit.priced_from },
      { title: "Paces", text: true, cell: (fit) => words(fit.term_structure) },
      { title: "Fitted to", text: true, cell: (fit) => moment(fit.valuation_date) },
      { title: "Priced on", text: true, cell: (fit) => moment(fit.priced_on) },
      { title: "Spot", cell: (fit) => plain(fit.spot) },
    ],
    book.fits,
  );
}
