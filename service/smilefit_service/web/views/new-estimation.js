// From a file of prices to a submitted estimation.
import { post } from "web/lib/api.js";
import { card, folded, h, note } from "web/lib/dom.js";
import { field, form, select } from "web/lib/forms.js";

const FROM_THE_FILE = ["", "From the file"];

export function newEstimationView() {
  const file = h("input", { type: "file", required: true });
  const main = {
    model: ["Model", select(["kou", "merton", "black_scholes"])],
    underlying: ["Underlying", h("input", { maxlength: 100 })],
    start: ["First day", h("input", { type: "date" })],
    end: ["Last day", h("input", { type: "date" })],
  };
  const reading = {
    column: ["Column of prices", h("input", { placeholder: "its header" })],
    periods_per_year: ["Periods a year", h("input", { type: "number", min: 1, step: "any" })],
    date_order: [
      "Order of dates",
      select([FROM_THE_FILE, ["day_first", "Day first"], ["month_first", "Month first"]]),
    ],
    decimal_mark: ["Decimal mark", select([FROM_THE_FILE, "point", "comma"])],
    sheet: ["Sheet", h("input")],
  };
  const controls = { ...main, ...reading };
  const fields = (some) =>
    h(
      "div.fields",
      Object.values(some).map((pair) => field(...pair)),
    );
  const more = folded("How to read the file", fields(reading));

  async function start() {
    const body = new FormData();
    body.set("file", file.files[0]);
    for (const [name, [, { value }]] of Object.entries(controls)) body.set(name, value);
    try {
      location.assign(`#/jobs/${(await post("estimations/from-file", body)).id}`);
    } catch (error) {
      if (Object.hasOwn(controls, error.field)) {
        const [label, control] = controls[error.field];
        more.open ||= error.field in reading;
        control.focus();
        error.message += ` (see “${label}”)`;
      }
      throw error;
    }
  }

  return [
    h(
      "header.title",
      h("h1", "New estimation"),
      note("Estimate a jump diffusion from a history of prices, by maximum likelihood."),
    ),
    card(
      "File and model",
      form(
        start,
        h("div.row", field("Price file", file)),
        fields(main),
        more,
        h("p", h("button.primary", "Estimate")),
      ),
    ),
  ];
}
