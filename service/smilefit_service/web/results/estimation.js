// The result of an estimation from returns.
import { card, figures, note, warnings } from "web/lib/dom.js";
import { count, fixed, percent } from "web/lib/format.js";
import { meaningsOf, parameterTable } from "web/results/parameters.js";

// The service has only the warnings to say how it read a file.
const READING = /^Read [\d,]+ prices/;
const FIGURES = {
  intensity_up: "Up jumps a year",
  intensity_down: "Down jumps a year",
  drift: "Real-world drift between jumps; pricing uses the risk-neutral one",
  expected_return: "Real-world growth a year, jumps included",
  total_vol: "Volatility with the jumps included",
};

export function estimationResult(result, model) {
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
    result.warnings.filter((text) => READING.test(text)).map((text) => note(text)),
    warnings(result.warnings.filter((text) => !READING.test(text))),
    card(
      "Parameters",
      parameterTable(values, result.uncertainty, { ...meaningsOf(model), ...FIGURES }),
    ),
  ];
}
