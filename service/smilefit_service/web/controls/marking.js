// Marks a market: the clock, the test for publishing, and the job.
import { post } from "web/lib/api.js";
import { card, folded, h, note } from "web/lib/dom.js";
import { field, form } from "web/lib/forms.js";
import { suggestUnderlying } from "web/controls/fit-choices.js";

export const MARK = "Mark the market";
const CALENDARS = ["XNYS", "weekdays", "always"];

export function markSettings() {
  const underlying = h("input", { maxlength: 100 });
  const choices = markChoices();
  let source;

  async function start() {
    const { fields, body: upload, filename } = source;
    const quotes = upload
      ? { quote_set: await withEveryExpiry(choices.withClock(upload)) }
      : { ...fields, market: { ...fields.market, ...choices.clock() } };
    const body = { ...choices.values(), ...quotes, underlying: underlying.value.trim() || null };
    const job = await post("calibrations", body, { filename: filename?.slice(-200) });
    location.assign(`#/jobs/${job.id}`);
  }

  const settings = form(
    start,
    note(
      "A smooth surface of volatility inside the spreads and free of arbitrage, to price and ",
      "hedge from. It takes the shortest expiries too, unless a filter says otherwise. ",
      "With a name it is published, and books are priced from it.",
    ),
    h("div.row", field("Publish marks for", underlying), h("button.primary", MARK)),
    choices.element,
  );
  return {
    element: card("Marks", settings),
    use(quotes) {
      source = quotes;
      suggestUnderlying(underlying, quotes);
    },
  };
}

/** The file was read for a model, which leaves out the shortest expiries. */
async function withEveryExpiry(upload) {
  const filters = JSON.parse(upload.get("filters") ?? "{}");
  upload.set("filters", JSON.stringify({ min_days: 0, ...filters }));
  return (await post("quote-sets", upload)).id;
}

/** The clock and the test for publishing, for one fit or for a batch. */
export function markChoices() {
  const calendar = h("input", { name: "calendar", list: "calendars", placeholder: "the file's" });
  const weight = number(1, "0.1", { name: "closed_day_weight" });
  const least = number(100, "any");
  const events = eventList();
  const clock = () => ({
    ...(calendar.value.trim() && { calendar: calendar.value.trim() }),
    ...(weight.value && { closed_day_weight: weight.valueAsNumber }),
    ...(events.values().length > 0 && { events: events.values() }),
  });
  const element = folded(
    "Events, the clock and publishing",
    h(
      "div.stack",
      events.element,
      h(
        "div.row",
        field("Calendar", calendar),
        field("Weight of a closed day", weight),
        field("Publish if in spread, %", least),
      ),
      h(
        "datalist",
        { id: "calendars" },
        CALENDARS.map((value) => h("option", { value })),
      ),
    ),
  );
  return {
    element,
    clock,
    values: () => ({
      marks: true,
      ...(least.value && { publish_if: { min_inside_spread: least.valueAsNumber / 100 } }),
    }),
    /** A copy of a file's form. */
    withClock(upload) {
      const copy = new FormData();
      for (const [name, value] of upload) copy.set(name, value);
      for (const [name, value] of Object.entries(clock())) {
        copy.set(name, typeof value === "string" ? value : JSON.stringify(value));
      }
      return copy;
    },
  };
}

function number(max, placeholder, more) {
  return h("input", { type: "number", step: "any", min: 0, max, placeholder, ...more });
}

function eventList() {
  const list = h("div.stack");

  function add() {
    const time = h("input", { name: "events", size: 28, placeholder: "a date or a time" });
    const row = h(
      "div.row",
      field("Event at", time),
      field("Move, %", number(100, "implied")),
      h("button", { type: "button", onclick: () => row.remove() }, "Remove"),
    );
    list.append(row);
  }

  add();
  return {
    element: [
      list,
      h("p", h("button.small", { type: "button", onclick: add }, "Add an event")),
      note(
        "A bare date is just before that day's close, so earnings after the close need the next ",
        "day, or a time with its zone, such as 2026-01-29T16:30-05:00. A move that is left out is ",
        "implied by the expiries.",
      ),
    ],
    values: () =>
      [...list.children]
        .map((row) => row.querySelectorAll("input"))
        .filter(([time, move]) => time.value.trim() || move.value)
        .map(([time, move]) => ({
          time: time.value.trim(),
          ...(move.value && { move: move.valueAsNumber / 100 }),
        })),
  };
}
