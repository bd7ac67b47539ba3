// From a file of positions to a priced book with its scenario grid, or to its explanation.
import { get, post } from "web/lib/api.js";
import { card, fill, folded, h, note } from "web/lib/dom.js";
import { field, form, select } from "web/lib/forms.js";
import { PERIOD_LABELS, bookPeriod } from "web/controls/book-period.js";
import { positionFile } from "web/controls/position-file.js";
import { bookResult } from "web/results/book.js";
import { explanationResult } from "web/results/explanation.js";

const GREEKS = ["black_delta", "delta", "min_variance_delta", "black_gamma", "black_vega", "theta"];
// By the API's names, the controls that notices point to.
const LABELS = { valuation_date: "Roll to", exercise: "Exercise", multiplier: "Units a contract" };

export async function bookView() {
  const { items: models } = await get("models");
  const file = h("input", { type: "file", required: true });
  const choice = (blank, choices) => select([["", blank], ...choices]);
  const number = (placeholder) => h("input", { type: "number", step: "any", min: 0, placeholder });
  const layout = positionFile(price);
  const reading = {
    ...layout.controls,
    model: choice(
      "the latest fit's",
      models.map(({ name }) => name),
    ),
    term_structure: choice("none, or else any", ["none", "shared", ["by_part", "by part"]]),
    multiplier: number("1"),
    exercise: choice("as in the file", [
      ["european", "European"],
      ["american", "American"],
    ]),
    date_order: choice("as in the file", [
      ["day_first", "day first"],
      ["month_first", "month first"],
    ]),
    decimal_mark: choice("as in the file", ["point", "comma"]),
    sheet: h("input"),
  };
  const spots = h("input", { placeholder: "e.g. SPX=4500, NDX=15800" });
  const day = h("input", { type: "date" });
  const maxAge = number();
  const asOf = h("input", { placeholder: "now" });
  const spotShifts = h("input", { value: "-10, -5, -2, 0, 2, 5, 10" });
  const volShifts = h("input", { value: "-5, 0, 5" });
  const days = h("input", { value: "0" });
  const smile = select([
    ["moves", "moves with spot"],
    ["sticky_strike", "sticky strike"],
  ]);
  const source = choice("the marks, if any", [
    ["marks", "the marks"],
    ["model", "the model"],
  ]);
  const task = select([
    ["books", "Price the book"],
    ["books/explain", "Explain P&L"],
  ]);
  const period = bookPeriod();
  const submit = h("button.primary");
  const answer = h("div.stack");
  let edits = 0;

  function scenarios() {
    const [moves, vols] = [numbers(spotShifts, "Spot shifts"), numbers(volShifts, "Vol shifts")];
    return numbers(days, "Days").flatMap((passed) =>
      vols.flatMap((vol) =>
        moves.map((move) => ({
          spot_shift: move / 100,
          vol_shift: vol / 100,
          days: passed,
          smile: smile.value,
        })),
      ),
    );
  }

  const isPricing = () => task.value === "books";

  function pricing() {
    return {
      markets: markets(spots.value),
      greeks: GREEKS,
      scenarios: scenarios(),
      ...(day.value && { valuation_date: day.value }),
      ...(maxAge.value && { max_age_days: maxAge.valueAsNumber }),
      ...(asOf.value.trim() && { as_of: asOf.value.trim() }),
    };
  }

  async function price() {
    const started = edits;
    const upload = new FormData();
    upload.set("file", file.files[0]);
    for (const [name, { value }] of Object.entries(reading)) if (value) upload.set(name, value);
    const request = {
      ...(isPricing() ? pricing() : period.values()),
      ...(source.value && { marks: source.value === "marks" }),
    };
    const read = await post("books/positions", upload);
    const book = await post(task.value, { positions: read.positions, ...request });
    if (edits !== started) return;
    for (const list of ["warnings", "notices"]) book[list].push(...read[list]);
    fill(
      answer,
      isPricing()
        ? bookResult(read.positions, book, GREEKS, LABELS)
        : explanationResult(read.positions, book, { ...LABELS, ...PERIOD_LABELS }),
      layout.account(read),
    );
  }

  const scenarioFields = [
    field("Spots", spots),
    field(LABELS.valuation_date, day),
    field("Spot shifts, %", spotShifts),
    field("Vol shifts, points", volShifts),
    field("Days ahead", days),
    field("Smile", smile),
  ];
  const ageFields = [field("Fits as of", asOf), field("Oldest fit, days", maxAge)];

  function showTask() {
    for (const element of [...scenarioFields, ...ageFields]) element.hidden = !isPricing();
    for (const element of period.fields) element.hidden = isPricing();
    submit.textContent = task.selectedOptions[0].text;
  }

  const settings = form(
    price,
    h(
      "div.fields",
      field("Positions file", file),
      field("Task", task),
      field("Price from", source),
      field("Model", reading.model),
      field("Paces", reading.term_structure),
      field(LABELS.multiplier, reading.multiplier),
      scenarioFields,
      period.fields,
    ),
    folded(
      "More settings",
      h(
        "div.fields",
        ageFields,
        field(LABELS.exercise, reading.exercise),
        field("Date order", reading.date_order),
        field("Decimal mark", reading.decimal_mark),
        field("Sheet", reading.sheet),
        layout.fields,
      ),
    ),
    h("p", submit),
  );
  task.addEventListener("change", showTask);
  showTask();
  // A book must never stand beside inputs that it was not made from.
  settings.addEventListener("input", () => {
    edits += 1;
    fill(answer);
  });
  return [
    h(
      "header.title",
      h("h1", "Book"),
      note(
        "Price positions from each underlying's latest fit, or explain their profit and loss. ",
        "The file needs quantities, and either option symbols or an underlying, type, strike and ",
        "expiry.",
      ),
    ),
    card("Positions and scenarios", settings),
    answer,
  ];
}

function numbers(input, label) {
  const found = input.value
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map(Number);
  if (!found.every(Number.isFinite)) throw new Error(`${label}: give numbers, such as -5, 0, 5.`);
  return found.length ? [...new Set(found)] : [0];
}

function markets(text) {
  const pairs = text.split(",").filter((item) => item.trim());
  return Object.fromEntries(
    pairs.map((item) => {
      const [name, spot] = item.split("=").map((word) => word.trim());
      if (!(Number(spot) > 0)) throw new Error(`Spots has "${item.trim()}": write it as SPX=4500.`);
      return [name, { spot: Number(spot) }];
    }),
  );
}
