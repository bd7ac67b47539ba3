// What was read, assumed and dropped.
import { get } from "web/lib/api.js";
import { bullets, card, figures, fill, h, note, table } from "web/lib/dom.js";
import { count, fixed, moment, plain, significant, tenor, words } from "web/lib/format.js";
import { failure } from "web/lib/forms.js";
import { notices } from "web/lib/notices.js";
import { FILE_LABELS } from "web/controls/file-options.js";

const DROPPED_SHOWN = 50;

export function inlineFigures(market, quotes) {
  const expiries = new Set(quotes.map((quote) => quote.maturity ?? quote.expiry)).size;
  return figures([
    ["Quotes", count(quotes.length)],
    ["Expiries", expiries],
    ...marketFigures(market),
  ]);
}

export function quoteSetFigures(read) {
  return [
    figures([
      ["Read", count(read.read)],
      ["Kept", count(read.kept)],
      ["Dropped", count(read.read - read.kept)],
      ["Expiries", read.expiry_count],
      ["Exercise", read.exercise === "american" ? "American" : "European"],
      ...marketFigures(read.market),
      ["Profile", read.profile],
    ]),
    notices(read.notices, FILE_LABELS),
  ];
}

export function quoteSetDetails({ id, assumptions, excluded, market }) {
  const reasons = Object.entries(excluded).sort((a, b) => b[1] - a[1]);
  return h(
    "div.columns",
    h(
      "div.stack",
      card(
        "Assumed",
        assumptions.length ? bullets(assumptions) : note("Nothing: the file says it all."),
      ),
      card(
        "Dropped",
        reasons.length ? reasons.map((reason) => dropped(id, ...reason)) : note("Nothing."),
      ),
    ),
    h(
      "div.stack",
      market.forwards && card("Forwards", forwards(market.forwards)),
      market.dividends?.length > 0 && card("Dividends", dividends(market.dividends)),
    ),
  );
}

function marketFigures(market) {
  return [
    ["Spot", plain(market.spot)],
    ["Valued", market.valuation_date && moment(market.valuation_date)],
  ];
}

function dropped(id, reason, total) {
  const columns = [
    { title: "Row", cell: (quote) => quote.row },
    { title: "Type", text: true, cell: (quote) => quote.type },
    { title: "Strike", cell: (quote) => plain(quote.strike) },
    { title: "Expiry", cell: (quote) => quote.expiry?.slice(0, 10) ?? plain(quote.maturity) },
  ];
  const rows = h("div.stack");
  const ontoggle = () =>
    get(`quote-sets/${id}/quotes`, { reason, limit: DROPPED_SHOWN }).then(
      ({ items }) =>
        fill(
          rows,
          table(columns, items),
          total > items.length && note(`The first ${items.length}.`),
        ),
      (error) => fill(rows, failure(error)),
    );
  return h(
    "details.reason",
    { ontoggle },
    h("summary", h("strong", count(total)), words(reason)),
    rows,
  );
}

function forwards(points) {
  const columns = [
    { title: "Expiry", text: true, cell: (point) => moment(point.expiry) },
    { title: "Tenor", cell: (point) => tenor(point.maturity) },
    { title: "Forward", cell: (point) => significant(point.forward, 6) },
    { title: "Discount", cell: (point) => fixed(point.discount, 5) },
  ];
  return table(columns, points);
}

function dividends(paid) {
  const when = (each) => (each.ex_date ? moment(each.ex_date) : tenor(each.maturity));
  const columns = [
    { title: "Ex-date", text: true, cell: when },
    { title: "Amount", cell: (each) => plain(each.amount) },
  ];
  return table(columns, paid);
}
