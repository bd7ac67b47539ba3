// The result of a calibration, for the page and for the report alike.
import { convergence } from "web/charts/convergence.js";
import { densities } from "web/charts/densities.js";
import { residualMap } from "web/charts/residuals.js";
import { smiles } from "web/charts/smiles.js";
import { card, figures, folded, h, note, table } from "web/lib/dom.js";
import {
  count,
  fixed,
  moment,
  plain,
  share,
  significant,
  tenor,
  volPoints,
  words,
} from "web/lib/format.js";
import { notices } from "web/lib/notices.js";
import { markCards, markFigures } from "web/results/marks.js";
import { pacesBadge, pacesCard } from "web/results/paces.js";
import { inlineParameters, meaningsOf, parameterTable } from "web/results/parameters.js";

const STRENGTH_RULES = {
  given: "The strength was given.",
  bid_ask:
    "The strength is the largest that keeps the error within the bid-ask noise, and the mean error near zero.",
  error_multiple:
    "The strength is the largest that keeps the error within a multiple of the unregularised one, and the mean error near zero.",
};

const optionalPoints = (value) => (value == null ? null : volPoints(value));

/**
 * `curves` is what /v1/jobs/{id}/curves gives, or the error that came in its place.
 * `marked` is what markCards needs.
 */
export function calibrationResult(result, model, curves, marked) {
  const { marks } = result;
  const expiries = withQuotes(result, curves.expiries);
  const noCurves = `A line only joins its values at the quotes. ${curves.message}`;
  // Pruning drops them.
  const hasQuotes = result.quotes.length > 0;
  return [
    figures([...(marks ? markFigures(marks) : modelFigures(result)), ...facts(result)]),
    notices(result.notices),
    hasQuotes && card("Smiles", smiles(expiries, marks), !curves.expiries && note(noCurves)),
    marks && markCards(marks, marked),
    curves.expiries && card("Implied densities", densities(expiries)),
    marks && [
      h(
        "header.part",
        h("h2", `The model under the marks: ${result.model}`),
        note("It gives the dynamics. The errors below are its own, and not those of the marks."),
      ),
      figures(modelFigures(result)),
    ],
    pacesCard("Paces", result.paces),
    h(
      "div.columns",
      h(
        "div.stack",
        card("Parameters", parameterTable(result.params, result.uncertainty, meaningsOf(model))),
        card("Search", convergence(result.stages), stageTable(result.stages)),
      ),
      h(
        "div.stack",
        hasQuotes && card("Residuals", residualMap(expiries)),
        errorsByExpiry(expiries),
      ),
    ),
    result.regularization && regularization(result),
    result.alternatives.length > 0 && alternatives(result.alternatives),
    result.excluded.length > 0 && excluded(result.excluded),
  ];
}

/** The expiries, each with its quotes by strike and its date if the market has one. */
function withQuotes({ expiries, quotes, market }, curves) {
  const groups = new Map(expiries.map((expiry) => [expiry.maturity, []]));
  for (const quote of quotes) groups.get(quote.maturity).push(quote);
  return expiries.map((expiry, place) => ({
    ...expiry,
    curves: curves?.[place],
    date: market.forwards
      ?.find((point) => Math.abs(point.maturity - expiry.maturity) < 1e-6)
      ?.expiry?.slice(0, 10),
    quotes: groups.get(expiry.maturity).sort((a, b) => a.strike - b.strike),
  }));
}

function modelFigures({ fit, out_of_sample }) {
  return [
    ["RMSE", volPoints(fit.iv_rmse), "vol points"],
    ["At the money", optionalPoints(fit.atm_iv_rmse), "vol points"],
    ["Held-out RMSE", out_of_sample && volPoints(out_of_sample.iv_rmse), "vol points"],
    ["Largest error", volPoints(fit.iv_max_error), "vol points"],
    ["Within bid and ask", fit.inside_spread == null ? null : share(fit.inside_spread)],
    ["Quotes", count(fit.quotes_used)],
  ];
}

function facts({ fit, market }) {
  return [
    ["Spot", plain(market.spot)],
    ["Valued", market.valuation_date && moment(market.valuation_date)],
    ["Time", fixed(fit.seconds, 2), "s"],
  ];
}

function stageTable(stages) {
  const columns = [
    { title: "Stage", text: true, cell: (stage) => words(stage.name) },
    { title: "Objective", cell: (stage) => stage.objective.toExponential(4) },
    { title: "Evaluations so far", cell: (stage) => count(stage.evaluations) },
  ];
  return table(columns, stages);
}

function errorsByExpiry(expiries) {
  const hasSpreads = expiries.some((expiry) => expiry.inside_spread != null);
  const columns = [
    {
      title: "Expiry",
      text: true,
      cell: (row) => [tenor(row.maturity), row.held_out && h("span.badge", "held out")],
    },
    { title: "Forward", spare: true, cell: (row) => significant(row.forward, 6) },
    { title: "Quotes", cell: (row) => count(row.quotes_used) },
    { title: "RMSE", cell: (row) => volPoints(row.iv_rmse) },
    { title: "ATM", cell: (row) => volPoints(row.atm_iv_rmse) },
    { title: "Largest", cell: (row) => volPoints(row.iv_max_error) },
    ...(hasSpreads ? [{ title: "In spread", cell: (row) => share(row.inside_spread) }] : []),
  ];
  return card("Errors by expiry, in vol points", table(columns, expiries));
}

function regularization({ regularization: report }) {
  const optional = (value) => (value == null ? null : significant(value));
  const level = report.held_loosely?.length
    ? ` Today's level (${report.held_loosely.join(", ")}) follows the quotes.`
    : "";
  return card(
    "Regularisation",
    figures([
      ["Strength", significant(report.strength)],
      ["Distance from the prior", significant(report.distance)],
      ["Error", significant(report.error)],
      ["Error allowed", optional(report.noise_level)],
      ["Error without the penalty", optional(report.unregularized_error)],
      ["Mean error", optionalPoints(report.mean_iv_error), "vol points"],
    ]),
    note(STRENGTH_RULES[report.rule], level, " The prior:"),
    inlineParameters(report.prior),
  );
}

function alternatives(minima) {
  const columns = [
    { title: "#", lead: true, cell: (_, index) => index + 1 },
    { title: "RMSE", cell: (row) => volPoints(row.iv_rmse) },
    { title: "Largest change of delta", cell: (row) => fixed(row.max_delta_difference, 4) },
    {
      title: "Parameters",
      text: true,
      wide: true,
      cell: (row) => [inlineParameters(row.params), pacesBadge(row)],
    },
  ];
  return card("Other parameters that fit nearly as well", table(columns, minima));
}

function excluded(quotes) {
  const shown = quotes.slice(0, 500);
  const columns = [
    { title: "Index", cell: (quote) => quote.index },
    { title: "Strike", cell: (quote) => plain(quote.strike) },
    { title: "Expiry", cell: (quote) => tenor(quote.maturity) },
    { title: "Reason", text: true, cell: (quote) => quote.reason },
  ];
  const summary = `${count(quotes.length)} left out of the fit`;
  const cut =
    shown.length < quotes.length && note(`The first ${shown.length}; the JSON has them all.`);
  return card("Excluded quotes", folded(summary, table(columns, shown), cut));
}
