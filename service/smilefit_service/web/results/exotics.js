// The prices of exotics, and with a comparison, how far the models disagree.
import { modelRisk } from "web/charts/model-risk.js";
import { card, figures, h, note, table } from "web/lib/dom.js";
import { capitalised, percent, significant, volPoints, words } from "web/lib/format.js";
import { notices } from "web/lib/notices.js";

/** `products` are those of the request, unless that was pruned. */
export function exoticsResult(answer, products) {
  const { results, calibration, comparison, dynamics = "model", notices: general } = answer;
  const source = calibration ?? comparison;
  return [
    notices(general.filter((each) => !each.values.results)),
    dynamics !== "model" && note(`The dynamics are ${words(dynamics)}, which reprices the marks.`),
    results.map((result, place) => productCard(result, products?.[place], place, comparison)),
    source &&
      note(
        h("a", { href: `#/jobs/${source}` }, `The ${comparison ? "comparison" : "fit"}`),
        " that these prices are from has a form for another product.",
      ),
  ];
}

function productCard(result, product, place, isCompared) {
  const { kind, ...fields } = product ?? { kind: "product" };
  const terms = Object.entries(fields)
    .filter(([, value]) => value.length !== 0)
    .map(([name, value]) => words(`${name} ${name === "past_fixings" ? `(${value.length})` : value}`));
  const ends = (range) => range?.map((end) => significant(end, 5)).join(" to ");
  const beyond = result.share_beyond_quotes;
  const isSwap = result.fair_variance != null;
  const effort = result.paths && `${result.paths.toLocaleString("en-US")} paths of ${result.steps} steps`;
  return card(
    `${place + 1}. ${capitalised(words(kind))}`,
    note(terms.join(" · ")),
    figures([
      ["Price", withError(result.price, result.standard_error), isCompared && result.model],
      ["Range", ends(result.range)],
      ["Across the alternatives", ends(result.alternatives_range)],
      ["Fair variance", isSwap ? significant(result.fair_variance, 6) : null],
      ["As a volatility", isSwap ? percent(Math.sqrt(result.fair_variance), 2) : null],
      ["From beyond the quotes", beyond == null ? null : percent(beyond, 1)],
      ["Delta", withError(result.delta, result.delta_standard_error)],
      ["Vega", vega(result)],
      ["Method", words(result.method), effort],
    ]),
    result.by_model && byModel(result, isSwap),
    notices(result.notices),
  );
}

function byModel({ by_model: prices, range }, isSwap) {
  const rows = Object.entries(prices).map(([model, price]) => ({ model, ...price }));
  const link = (row) => h("a", { href: `#/jobs/${row.calibration}` }, row.model);
  const fair = { title: "Fair variance", cell: (row) => significant(row.fair_variance, 6) };
  const columns = [
    { title: "Model", text: true, lead: true, cell: link },
    { title: "RMSE", cell: (row) => volPoints(row.iv_rmse) },
    { title: "Price", cell: (row) => withError(row.price, row.standard_error) },
    ...(isSwap ? [fair] : []),
    { title: "Delta", cell: (row) => withError(row.delta, row.delta_standard_error) },
    ...(rows.some(vega) ? [{ title: "Vega", cell: (row) => vega(row) ?? "" }] : []),
    { title: "Fits well", text: true, cell: (row) => (row.fits_well ? "yes" : "no") },
  ];
  return [
    modelRisk(rows, range),
    table(columns, rows),
    note("RMSE is the error on the vanillas, in vol points. ± is one standard error."),
  ];
}

const vega = (row) => (row.vega == null ? null : withError(row.vega, row.vega_standard_error));

// A simulated number shows only the digits that its error leaves.
function withError(value, error) {
  if (!error) return significant(value, 7);
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(error)), 0), 8);
  return `${value.toFixed(decimals)} ± ${error.toFixed(decimals)}`;
}
