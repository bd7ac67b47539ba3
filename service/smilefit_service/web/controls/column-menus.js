// The top of a file, with a menu over each column that corrects what it was taken for.
import { h, note } from "web/lib/dom.js";
import { select } from "web/lib/forms.js";

// By the API's name. Those of one option can also be the call's or the put's, side by side.
const OF_THE_ROW = {
  strike: "strike",
  moneyness: "moneyness",
  type: "call or put",
  expiry: "expiry",
  maturity: "time to expiry",
  valuation_date: "date of quotes",
  last_trade: "date of last trade",
  underlying: "underlying",
  spot: "spot",
  underlying_price: "spot or future",
  spot_bid: "bid of the spot",
  spot_ask: "ask of the spot",
  forward: "forward",
  discount: "discount factor",
  rate: "rate",
  dividend_yield: "dividend yield",
  root: "root",
  settlement: "settlement time",
  exercise: "exercise",
};
const OF_AN_OPTION = {
  symbol: "symbol",
  bid: "bid",
  ask: "ask",
  price: "price",
  last: "last price",
  implied_vol: "volatility",
  bid_vol: "bid volatility",
  ask_vol: "ask volatility",
  delta: "delta",
  volume: "volume",
  open_interest: "open interest",
};
const MEANINGS = [
  ...Object.entries(OF_THE_ROW),
  ...Object.entries(OF_AN_OPTION),
  ...["call", "put"].flatMap((side) =>
    Object.entries(OF_AN_OPTION).map(([name, label]) => [`${side}_${name}`, `${side} ${label}`]),
  ),
];

/** Each choice is written into `field`, the control that holds the request's `columns`. */
export function columnMenus(columns, field, meanings = MEANINGS) {
  const menus = columns.map(({ position, header, meaning }) => {
    const menu = select([["", "not used"], ...meanings], meaning ?? "");
    menu.setAttribute("aria-label", `Meaning of column ${position}, ${header}`);
    menu.dataset.meaning = meaning ?? "";
    menu.addEventListener("change", () => choose(menu, position));
    return menu;
  });

  function choose(menu, position) {
    const given = mapping(field.value);
    const [former, meaning] = [menu.dataset.meaning, menu.value];
    const others = menus.filter((other) => other !== menu);
    if (former && !others.some((other) => other.value === former)) given[former] = null;
    if (meaning) given[meaning] = position;
    for (const other of others) {
      if (meaning && other.value === meaning) other.value = other.dataset.meaning = "";
    }
    menu.dataset.meaning = meaning;
    field.value = JSON.stringify(given);
  }

  const across = (cell) => h("tr", columns.map(cell));
  return [
    h(
      "div.scroll",
      h(
        "table",
        h(
          "thead",
          across((_, index) => h("td", menus[index])),
          across((column) => h("th", { scope: "col" }, column.header)),
        ),
        h(
          "tbody",
          columns[0].cells.map((_, row) => across((column) => h("td", column.cells[row]))),
        ),
      ),
    ),
    h("p.row", h("button", "Use these columns"), note("The first rows of the file.")),
  ];
}

function mapping(text) {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}
