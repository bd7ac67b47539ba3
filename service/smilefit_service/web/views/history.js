// Each parameter of one model on one underlying, through time.
import { historyChart } from "web/charts/history.js";
import { download, get, post } from "web/lib/api.js";
import { card, h, note, table } from "web/lib/dom.js";
import { count, moment, significant, volPoints } from "web/lib/format.js";
import { action, empty, field, form, select } from "web/lib/forms.js";

const MOST_FITS = 1000;

export function historyAddress(filter) {
  const given = ["underlying", "model", "from", "to"].filter((name) => filter[name]);
  return `#/history?${new URLSearchParams(given.map((name) => [name, filter[name]]))}`;
}

export async function historyView({ query }) {
  // The API has no list of underlyings, so the recent fits supply the suggestions.
  const { items: recent } = await get("parameters", { limit: MOST_FITS });
  if (!recent.length) {
    const start = h("a", { href: "#/" }, "Start a new fit");
    return [
      h("h1", "History"),
      empty("No history yet", "A fit is filed here when it names an underlying. ", start),
    ];
  }
  const underlying = query.get("underlying") ?? recent[0].underlying;
  const { items: own } = await get("parameters", { underlying, limit: MOST_FITS });
  const model = query.get("model") ?? own[0]?.model;
  const filter = { underlying, model, from: query.get("from"), to: query.get("to") };
  const { items, next_cursor: more } = await get("parameters", { ...filter, limit: MOST_FITS });
  const csv = action("Download CSV", () =>
    download("parameters", { ...filter, format: "csv" }, `${underlying}-${model}.csv`),
  );
  return [
    h("header.title.spread", h("h1", `History of ${underlying}`), items.length > 0 && csv),
    h(
      "section.card",
      filters(filter, distinct(recent, "underlying"), distinct([...own, filter], "model")),
    ),
    more && note(`The latest ${count(MOST_FITS)} fits are shown. The CSV has them all.`),
    items.length
      ? [charts(items.toReversed()), entries(items)]
      : empty("No fits match", "Try another name, model or period."),
  ];
}

function distinct(items, name) {
  return [...new Set(items.map((item) => item[name]))].filter(Boolean).sort();
}

function filters(filter, underlyings, models) {
  const underlying = h("input", { value: filter.underlying, list: "underlyings", required: true });
  const model = select(models, filter.model);
  const [from, to] = [filter.from, filter.to].map((value) => h("input", { type: "date", value }));

  function show() {
    // Another underlying need not have this model, so its own latest is shown.
    const kept = underlying.value === filter.underlying ? model.value : null;
    location.assign(
      historyAddress({ underlying: underlying.value, model: kept, from: from.value, to: to.value }),
    );
  }

  model.addEventListener("change", show);
  const links = underlyings
    .slice(0, 12)
    .map((name) => h("a", { href: historyAddress({ underlying: name }) }, name));
  return form(
    show,
    h(
      "div.row",
      field("Underlying", underlying),
      field("Model", model),
      field("From", from),
      field("To", to),
      h("button", "Show"),
    ),
    h(
      "datalist",
      { id: "underlyings" },
      underlyings.map((value) => h("option", { value })),
    ),
    links.length > 1 &&
      h(
        "p.row.note",
        "Also filed:",
        links.filter((link) => link.text !== filter.underlying),
      ),
  );
}

function charts(oldestFirst) {
  const names = Object.keys(oldestFirst[0].params);
  return card(
    "Parameters",
    h(
      "div.multiples",
      names.map((name) => historyChart(name, oldestFirst, (entry) => entry.params[name])),
      historyChart("RMSE, vol points", oldestFirst, (entry) => 100 * entry.fit.iv_rmse),
    ),
    oldestFirst.some((entry) => !entry.published) &&
      note("A cross is a fit that was not published, or was withdrawn."),
  );
}

function entries(items) {
  const valued = (entry) => [
    h("a", { href: `#/jobs/${entry.calibration}` }, moment(entry.valuation_date)),
    !entry.published && h("span.badge", standing(entry)),
  ];
  const parameter = (name) => ({ title: name, cell: (entry) => significant(entry.params[name]) });
  const columns = [
    { title: "Valued", text: true, cell: valued },
    ...Object.keys(items[0].params).map(parameter),
    { title: "RMSE", cell: (entry) => volPoints(entry.fit.iv_rmse) },
    { title: "Stored", cell: (entry) => moment(entry.created_at) },
    { title: "", cell: (entry) => entry.published && action("Withdraw", () => withdraw(entry)) },
  ];
  return card("Fits", table(columns, items));
}

function standing(entry) {
  return entry.withdrawn_at
    ? `withdrawn by ${entry.withdrawn_by}, ${moment(entry.withdrawn_at)}`
    : "not published";
}

async function withdraw(entry) {
  const question = `Withdraw the fit of ${moment(entry.valuation_date)}? It cannot be undone.`;
  if (!confirm(question)) return;
  await post(`parameters/${entry.calibration}/withdraw`);
  dispatchEvent(new HashChangeEvent("hashchange"));
}
