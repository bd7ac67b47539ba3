// The ranking of a comparison.
import { rankingBars } from "web/charts/ranking.js";
import { bullets, card, h, note, table } from "web/lib/dom.js";
import { fixed, share, volPoints } from "web/lib/format.js";
import { foldedNotices } from "web/lib/notices.js";
import { pacesBadge, pacesCard } from "web/results/paces.js";
import { inlineParameters } from "web/results/parameters.js";

/** `label` turns an entry into what stands for its model: its name, or a link to its fit. */
export function comparisonResult({ ranking, failed }, label, withPaces = true) {
  const best = (entry, criterion, text) => h(entry.ranks[criterion] === 1 ? "mark" : "span", text);
  const heldOut = {
    title: "Held-out RMSE",
    cell: (entry) => best(entry, "out_of_sample", volPoints(entry.out_of_sample?.iv_rmse)),
  };
  const inSpread = { title: "In spread", cell: (entry) => share(entry.fit.inside_spread) };
  const columns = [
    { title: "#", lead: true, cell: (_, index) => index + 1 },
    {
      title: "Model",
      text: true,
      lead: true,
      cell: (fit) => [h("strong", label(fit)), pacesBadge(fit)],
    },
    { title: "RMSE", cell: (entry) => best(entry, "error", volPoints(entry.fit.iv_rmse)) },
    ...(ranking.some((entry) => entry.out_of_sample) ? [heldOut] : []),
    { title: "ATM RMSE", cell: (entry) => volPoints(entry.fit.atm_iv_rmse) },
    ...(ranking[0].fit.inside_spread == null ? [] : [inSpread]),
    { title: "AIC", cell: (entry) => best(entry, "aic", fixed(entry.aic, 1)) },
    { title: "BIC", cell: (entry) => best(entry, "bic", fixed(entry.bic, 1)) },
    { title: "Seconds", cell: (entry) => fixed(entry.fit.seconds, 2) },
    { title: "Parameters", text: true, wide: true, cell: parametersAndNotices },
  ];
  return [
    card(
      "Ranking",
      table(columns, ranking),
      note("RMSE is in vol points. Lower errors, AIC and BIC are better, and the best is marked."),
    ),
    card("Error by model", rankingBars(ranking)),
    withPaces && pacesCard(`Paces of ${ranking[0].model}`, ranking[0].paces),
    failed.length > 0 &&
      card("Could not be fitted", bullets(failed.map((fit) => `${fit.model}: ${fit.error}`))),
  ];
}

function parametersAndNotices({ params, notices }) {
  return [inlineParameters(params), foldedNotices(notices)];
}
