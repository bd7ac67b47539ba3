// Prices one option on a stored fit, and shows the same call as a curl command.
import { address, apiKey, post } from "web/lib/api.js";
import { card, figures, fill, h, note } from "web/lib/dom.js";
import { moment, percent, significant } from "web/lib/format.js";
import { due, field, form, numeric, select } from "web/lib/forms.js";
import { notices } from "web/lib/notices.js";

const TYPES = ["call", "put", ["digital_call", "digital call"], ["digital_put", "digital put"]];
const EXERCISE = [
  ["european", "European"],
  ["american", "American"],
];
const GREEKS = ["delta", "gamma", "vega", "theta", "rho"];
const HEDGES = ["black_delta", "black_gamma", "black_vega", "min_variance_delta"];
const LABELS = { exercise: "Exercise", spot: "Spot", valuation_date: "Roll to" };

export function pricer({ id, result }) {
  // An estimate comes from returns, and so has no market of its own.
  const fitted = result.market;
  const number = (value, more) =>
    h("input", { type: "number", step: "any", required: true, value, ...more });
  const type = select(TYPES);
  // On a fit to American quotes the service warns until one is chosen.
  const mustChoose = result.exercise === "american";
  const exercise = select(mustChoose ? [["", "not chosen"], ...EXERCISE] : EXERCISE);
  const unset = mustChoose ? "" : "european";
  const strike = number(Number((fitted?.spot ?? 100).toPrecision(2)), { min: 0 });
  const maturity = h("input", { required: true, value: 0.5, placeholder: "0.5, 3M or 2027-03-19" });
  const spot = number(fitted?.spot ?? 100, { min: 0 });
  const [rate, dividend] = [number(0), number(0)];
  const cash = h("input", { placeholder: "e.g. 0.25=0.75, 2026-08-06=0.8" });
  const day = h("input", { type: "date" });
  const maxAge = number(null, { min: 0, required: false });
  const source = select([
    ["marks", "the marks"],
    ["model", "the model"],
  ]);
  const answer = h("div.stack");
  const command = h("pre");

  function request() {
    const carry = fitted
      ? {}
      : { rate: rate.valueAsNumber, dividend_yield: dividend.valueAsNumber };
    const market = {
      ...(spot.valueAsNumber !== fitted?.spot && { spot: spot.valueAsNumber, ...carry }),
      ...(cash.value.trim() && { dividends: dividends(cash.value) }),
      ...(day.value && { valuation_date: day.value }),
    };
    return {
      calibration: id,
      ...(source.value === "model" && { marks: false }),
      ...(Object.keys(market).length > 0 && { market }),
      ...(maxAge.value && { max_age_days: maxAge.valueAsNumber }),
      options: [
        {
          type: type.value,
          strike: strike.valueAsNumber,
          ...due(maturity.value),
          ...(exercise.value !== unset && { exercise: exercise.value }),
        },
      ],
      greeks: [...GREEKS, ...HEDGES],
    };
  }

  // A price must never stand beside inputs that it was not made from.
  function reset() {
    fill(answer);
    command.textContent = curl(request());
  }

  async function price() {
    const asked = request();
    const priced = await post("prices", asked);
    if (command.textContent === curl(asked)) fill(answer, prices(priced, result.params));
  }

  const inputs = h(
    "div.row",
    field("Type", type),
    field("Exercise", exercise),
    field("Strike", strike),
    field("Years, tenor or expiry", maturity),
    field("Spot", spot),
    !fitted && [field("Rate", rate), field("Dividend yield", dividend)],
    field("Cash dividends", cash),
    fitted && field("Roll to", day),
    field("Oldest fit, days", maxAge),
    result.marks && field("Price from", source),
    h("button.primary", "Price"),
  );
  inputs.addEventListener("input", reset);
  reset();
  return card(
    "Pricer",
    form(price, inputs),
    answer,
    note("The same call from a terminal:"),
    command,
  );
}

// From "when=amount, …".
function dividends(text) {
  return text
    .split(",")
    .filter((item) => item.trim())
    .map((item) => {
      const [when, amount] = item.split("=");
      return { ...due(when, "ex_date"), amount: numeric(amount?.trim()) };
    });
}

function prices(priced, params) {
  const { results, valuation_date: fittedOn, notices: general, priced_from: source } = priced;
  const [option] = results;
  const isGeneral = (notice) => !notice.values.results;
  const isMarked = source === "marks";
  const greek = (label, name, unit) => [label, significant(option[name], 5), unit];
  const vol = "v0" in params ? "√v0" : "vol";
  const own = [
    greek("Delta", "delta", isMarked && "if the smile moves with the spot"),
    greek("Gamma", "gamma"),
    greek("Vega", "vega", isMarked ? `the model's, per 1.00 of ${vol}` : `per 1.00 of ${vol}`),
  ];
  const leastRisk = greek("Min-variance delta", "min_variance_delta", !isMarked && "to hedge with");
  const black = [
    greek("Black delta", "black_delta", isMarked ? "to hedge with" : "as on screens"),
    greek("Black gamma", "black_gamma"),
    greek("Black vega", "black_vega", "per 1.00 of implied vol"),
  ];
  return [
    figures([
      ["Price", significant(option.price, 7)],
      ["Implied vol", percent(option.implied_vol, 2)],
      ...(isMarked ? black : own),
      greek("Theta", "theta", isMarked ? "a year, at the clock's present pace" : "a year"),
      greek("Rho", "rho", "per 1.00 of rate"),
    ]),
    figures([leastRisk, ...(isMarked ? own : black)]),
    note(
      `Priced from the ${source}.`,
      fittedOn && ` The fit's valuation date is ${moment(fittedOn)}.`,
    ),
    option.implied_vol_reason && note(`No implied volatility: ${option.implied_vol_reason}.`),
    notices([...general.filter(isGeneral), ...(option.notices ?? [])], LABELS),
  ];
}

// The key itself is never shown: the command takes it from a variable.
function curl(body) {
  const parts = [
    `curl ${address("prices")}`,
    apiKey.get() && '-H "Authorization: Bearer $API_KEY"',
    "-H 'Content-Type: application/json'",
    `-d '${JSON.stringify(body)}'`,
  ];
  return parts.filter(Boolean).join(" \\\n  ");
}
