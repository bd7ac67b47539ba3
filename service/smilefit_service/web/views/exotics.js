// Submits an exotic as a job, on a stored fit or on all the fits of a comparison.
import { post } from "web/lib/api.js";
import { card, fill, h, note } from "web/lib/dom.js";
import { words } from "web/lib/format.js";
import { due, field, form, numeric, select } from "web/lib/forms.js";

const KNOCKS = ["down_and_out", "up_and_out", "down_and_in", "up_and_in"];
const DYNAMICS = ["model", "local_vol", "stochastic_local_vol"];

const choice = (values) => () => select(values.map((value) => [value, words(value)]));
const number = (value, required = true) => () =>
  h("input", { type: "number", step: "any", required, value });
const text = (value) => () => h("input", { required: true, value });
const yesOrNo = () => select([["false", "no"], ["true", "yes"]]);

// By kind, each field's name, label and control.
function fieldsByKind(spot) {
  const level = (share) => number(Number((share * spot).toPrecision(2)));
  const type = (...types) => ["type", "Type", choice(types)];
  const strike = ["strike", "Strike", level(1)];
  const maturity = ["maturity", "Years, tenor or expiry", text(1)];
  const observed = (value) => ["observations", "Observations", text(value)];
  const notional = (value, required) => ["notional", "Notional", number(value, required)];
  const fixings = ["past_fixings", "Past fixings", () => h("input")];
  return {
    barrier: [
      type("put", "call"),
      strike,
      ["knock", "Knock", choice(KNOCKS)],
      ["barrier", "Barrier", level(0.75)],
      maturity,
      observed(12),
      ["rebate", "Rebate", number(null, false)],
    ],
    asian: [
      type("call", "put"),
      strike,
      ["average", "Average", choice(["arithmetic", "geometric"])],
      maturity,
      observed(12),
      ["includes_spot", "Today's spot counts", yesOrNo],
      fixings,
    ],
    lookback: [
      type("put", "call"),
      maturity,
      observed(12),
      ["extreme_so_far", "Extreme so far", number(null, false)],
    ],
    cliquet: [
      maturity,
      observed(12),
      ["local_floor", "Local floor", number(-0.02, false)],
      ["local_cap", "Local cap", number(0.03, false)],
      ["global_floor", "Global floor", number(0, false)],
      notional(100),
      fixings,
    ],
    forward_start: [
      type("call", "put"),
      ["start", "Start, years or date", text(0.5)],
      maturity,
      ["moneyness", "Moneyness", number(1)],
      ["pays", "Pays", choice(["shares", "return"])],
      notional(null, false),
    ],
    variance_swap: [
      maturity,
      observed(252),
      ["start", "Start, years or date", () => h("input")],
      fixings,
    ],
    american: [type("put", "call"), strike, maturity, observed("continuous")],
    autocallable: [
      maturity,
      observed(4),
      ["coupon", "Coupon", number(0.02)],
      ["call_level", "Call level", number(1)],
      ["coupon_level", "Coupon level", number(null, false)],
      ["protection_level", "Protection level", number(0.7)],
      ["memory", "Memory", yesOrNo],
      ["initial_spot", "Initial spot", number(spot, false)],
      notional(100),
    ],
  };
}

export function exoticsForm({ id, kind: source, result }) {
  // An estimate comes from returns, and so has no market of its own.
  const needsMarket = source === "estimation";
  const kinds = fieldsByKind(result.market?.spot ?? 100);
  const kind = select([["", "Choose…"], ...Object.keys(kinds).map((name) => [name, words(name)])]);
  const [tolerance, spot, rate, dividend] = [1e-4, 100, 0, 0].map((value) => number(value)());
  const dynamics = result.marks && choice(DYNAMICS)();
  const row = h("div.row");
  let controls = [];

  function showFields() {
    if (!kind.value) return fill(row, field("Product", kind));
    controls = kinds[kind.value].map(([name, label, make]) => ({ name, label, control: make() }));
    fill(
      row,
      field("Product", kind),
      controls.map(({ label, control }) => field(label, control)),
      needsMarket && [field("Spot", spot), field("Rate", rate), field("Dividend yield", dividend)],
      dynamics && field("Dynamics", dynamics),
      field("Tolerance", tolerance),
      h("button.primary", "Price the exotic"),
    );
  }

  async function submit() {
    const given = controls.filter(({ control }) => control.value.trim());
    const { maturity, ...fields } = Object.fromEntries(
      given.map(({ name, control }) => [name, valueOf(name, control.value.trim())]),
    );
    const [at, interest, income] = [spot, rate, dividend].map((each) => each.valueAsNumber);
    const job = await post("exotics", {
      [source === "comparison" ? "comparison" : "calibration"]: id,
      ...(needsMarket && { market: { spot: at, rate: interest, dividend_yield: income } }),
      products: [{ kind: kind.value, ...fields, ...due(String(maturity)) }],
      dynamics: dynamics?.value,
      tolerance: tolerance.valueAsNumber,
    });
    location.assign(`#/jobs/${job.id}`);
  }

  kind.addEventListener("change", () => {
    showFields();
    kind.focus();
  });
  showFields();
  return card(
    source === "comparison" ? "Exotics under every model" : "Exotics",
    form(submit, row),
    note(
      "Observations are a number of equal steps, dates or years with commas between, or “continuous”. ",
      "The tolerance is the standard error to reach, as a share of the spot or the notional. ",
      "Past fixings are spots, oldest first.",
    ),
  );
}

function valueOf(name, written) {
  if (name === "includes_spot" || name === "memory") return written === "true";
  const isList = name === "observations" ? !/^(\d+|[a-z]+)$/i.test(written) : name === "past_fixings";
  if (!isList) return numeric(written);
  return written.split(/[\s,]+/).filter(Boolean).map(numeric);
}
