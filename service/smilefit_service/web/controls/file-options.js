// What a user may say about a file. The option that settles a problem is brought to the front.
import { folded, h } from "web/lib/dom.js";
import { field, select } from "web/lib/forms.js";
import { columnMenus } from "web/controls/column-menus.js";
import { profileControls } from "web/controls/profile.js";

const FROM_FILE = ["", "from the file"];

// By the API's name: a label, and either the choices or an example.
const OPTIONS = {
  profile: ["Profile"],
  spot: ["Spot", "2304.92"],
  valuation_date: ["Valuation date", "2020-03-20"],
  rate: ["Rate, as a decimal", "0.03"],
  dividend_yield: ["Dividend yield", "0.01"],
  dividends: ["Cash dividends, as JSON", '[{"ex_date": "2026-02-05", "amount": 0.75}]'],
  exercise: [
    "Exercise",
    [
      ["european", "European"],
      ["american", "American"],
    ],
  ],
  underlying: ["Underlying in the file", "SPX"],
  expiry: ["Expiry", "2020-06-19"],
  expiry_rule: ["Contract months end on", "second_friday"],
  type: ["Option type", ["call", "put"]],
  maturity_unit: ["Maturities are in", ["years", "months", "days"]],
  strike_unit: [
    "Strikes are",
    [
      ["price", "prices"],
      ["moneyness", "shares of the spot"],
    ],
  ],
  volatility_unit: [
    "Volatilities are",
    [
      ["decimal", "decimals: 0.2"],
      ["percent", "percentages: 20"],
    ],
  ],
  delta_convention: [
    "Deltas are",
    [
      ["spot", "spot deltas"],
      ["forward", "forward deltas"],
      ["spot_premium_adjusted", "spot, premium adjusted"],
      ["forward_premium_adjusted", "forward, premium adjusted"],
    ],
  ],
  atm: [
    "ATM is",
    [
      ["forward", "the forward"],
      ["delta_neutral", "delta neutral"],
    ],
  ],
  strangle: [
    "Butterflies are",
    [
      ["smile", "smile strangles"],
      ["market", "market strangles"],
    ],
  ],
  date_order: [
    "Dates have",
    [
      ["day_first", "the day first"],
      ["month_first", "the month first"],
    ],
  ],
  decimal_mark: [
    "The decimal mark is",
    [
      ["point", "a point: 1,234.5"],
      ["comma", "a comma: 1.234,5"],
    ],
  ],
  sheet: ["Sheet", 'Mid, or ["Calls", "Puts"]'],
  columns: ["Columns, as JSON", '{"strike": "K"}'],
  filters: ["Filters, as JSON", '{"min_days": 14}'],
};

export const FILE_LABELS = Object.fromEntries(
  Object.entries(OPTIONS).map(([name, [label]]) => [name, label]),
);

export function fileOptions() {
  const names = Object.keys(OPTIONS);
  const { text, chooser } = profileControls();
  const made = (name) => (name === "profile" ? text : control(OPTIONS[name][1]));
  const controls = Object.fromEntries(
    names.map((name) => [name, Object.assign(made(name), { name })]),
  );
  const labelled = (name) => field(OPTIONS[name][0], controls[name]);
  const optionOf = (path) => path?.split(/[.[]/)[0];

  return {
    has: (path) => names.includes(optionOf(path)),

    formData() {
      const data = new FormData();
      for (const name of names) if (controls[name].value) data.set(name, controls[name].value);
      return data;
    },

    /** The controls and the file's columns, under the question that `problem` raises, if any. */
    layout(columns, problem, action = "Read again") {
      const asked = optionOf(problem?.field);
      const question =
        problem &&
        h(
          "div.question",
          h("p", { role: "alert" }, problem.message),
          h("div.row", labelled(asked), h("button.primary", "Continue")),
        );
      const others = h("div.fields", names.filter((name) => name !== asked).map(labelled));
      const preview =
        columns?.length > 0 &&
        folded("How the columns were read", h("div.stack", columnMenus(columns, controls.columns)));
      if (preview) preview.open = Boolean(problem);
      return [
        question,
        preview,
        folded(
          "Override the file, or filter it",
          h("div.stack", others, h("p.row", h("button", action), chooser)),
        ),
      ];
    },
  };
}

function control(choicesOrExample) {
  if (Array.isArray(choicesOrExample)) return select([FROM_FILE, ...choicesOrExample]);
  return h("input", { placeholder: `e.g. ${choicesOrExample}` });
}
