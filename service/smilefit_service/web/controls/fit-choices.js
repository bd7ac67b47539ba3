// The controls for the fields that every request for a fit has.
import { folded, h } from "web/lib/dom.js";
import { field, select } from "web/lib/forms.js";

const METHODS = [
  ["auto", "Automatic"],
  ["local", "Local least squares"],
  ["three_phase", "Three-phase"],
  ["annealing", "Simulated annealing"],
  ["pso", "Particle swarm"],
  ["genetic", "Genetic"],
];
const OBJECTIVES = [
  ["implied_vol", "Implied volatility"],
  ["price", "Price"],
  ["relative_price", "Relative price"],
  ["absolute_relative_price", "Absolute relative price"],
  ["alternating", "Alternating"],
  ["bid_ask", "Bid-ask spreads"],
];
const WEIGHTINGS = [
  ["equal", "Equal"],
  ["vega", "By vega"],
  ["spread", "By spread"],
];
export const TERM_STRUCTURES = [
  ["none", "None"],
  ["shared", "Shared paces"],
  ["by_part", "Paces by part"],
];
const FIRST_MODEL = "heston";

export function modelChoice(models) {
  return select(
    models.map(({ name, description }) => [name, `${name}: ${description}`]),
    FIRST_MODEL,
  );
}

export function fitChoices() {
  const controls = {
    term_structure: select(TERM_STRUCTURES),
    method: select(METHODS),
    objective: select(OBJECTIVES),
    weighting: select(WEIGHTINGS),
  };
  const others = h("textarea", {
    rows: 2,
    placeholder: 'e.g. {"fixed": {"kappa": 2}, "holdout_maturities": [0.5]}',
  });
  return {
    controls,
    fields: [
      field("Term structure", controls.term_structure),
      field("Method", controls.method),
      field("Errors in", controls.objective),
      field("Weights", controls.weighting),
    ],
    more: folded("More settings", field("Other fields of the request, as JSON", others)),
    values: () => ({
      ...Object.fromEntries(Object.entries(controls).map(([name, { value }]) => [name, value])),
      ...jsonObject(others.value),
    }),
  };
}

function jsonObject(text) {
  try {
    const value = JSON.parse(text.trim() || "{}");
    if (value?.constructor !== Object) throw new Error("it needs braces");
    return value;
  } catch (error) {
    throw new Error(`The other fields are not a JSON object: ${error.message}`, { cause: error });
  }
}

/** Only suggested: a trial must not become the fit that others price from by accident. */
export function suggestUnderlying(input, quotes) {
  input.value = "";
  input.placeholder = quotes?.underlying ? `such as ${quotes.underlying}` : "";
}
