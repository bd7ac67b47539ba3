// The result of an estimation from returns.
import { card, figures, note } from "web/lib/dom.js";
import { count, fixed, percent } from "web/lib/format.js";
import { notices } from "web/lib/notices.js";
import { meaningsOf, parameterTable } from "web/results/parameters.js";

const FIGURES = {
  intensity_up: "Up jumps a year",
  intensity_down: "Down jumps a year",
  drift: "Real-world drift between jumps; pricing uses the risk-neutral one",
  expected_return: "Real-world growth a year, jumps included",
  total_vol: "Volatility with the jumps included",
};

export function estimationResult(result, model) {
  const isReading = (notice) => notice.code === "file_read";
  const others = Object.keys(FIGURES).filter((name) => result[name] != null);
  const values = {
    ...result.params,
    ...Object.fromEntries(others.map((name) => [name, result[name]])),
  };
  return [
    figures([
      ["Log-likelihood", fixed(result.log_likelihood, 2)],
      ["AIC", fixed(result.aic, 1)],
      ["BIC", fixed(result.bic, 1)],
      ["Total volatility", percent(result.total_vol, 2)],
      ["Returns", count(result.observations)],
    ]),
    result.notices.filter(isReading).map((each) => note(each.message)),
    notices(result.notices.filter((each) => !isReading(each))),
    card(
      "Parameters",
      parameterTable(values, result.uncertainty, { ...meaningsOf(model), ...FIGURES }),
    ),
  ];
}
