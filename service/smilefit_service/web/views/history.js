// The marks' figures and each parameter of one model on one underlying, through time.
import { historyChart } from "web/charts/history.js";
import { download, get, post } from "web/lib/api.js";
import { card, dayAndTime, h, note, table } from "web/lib/dom.js";
import { count, moment, significant, volPoints } from "web/lib/format.js";
import { action, empty, field, form, select } from "web/lib/forms.js";
import { MARK_COLUMNS } from "web/results/marks.js";
import { pacesBadge, pacesCard } from "web/results/paces.js";
import { TERM_STRUCTURES } from "web/controls/fit-choices.js";

const MOST_FITS = 1000;

export function historyAddress(filter) {
  const names = ["underlying", "model", "term_structure", "from", "to"];
  const given = names.filter((name) => filter[name]);
  return `#/history?${new URLSearchParams(given.map((name) => [name, filter[name]]))}`;
}

export async function historyView({ query }) {
  const underlyings = await allUnderlyings();
  if (!underlyings.length) {
    const start = h("a", { href: "#/" }, "Start a new fit");
    return [
      h("h1", "History"),
      empty("No history yet", "A fit is filed here when it names an underlying. ", start),
    ];
  }
  const latest = underlyings.flatMap((each) => each.latest).sort(newestFirst);
  const underlying = query.get("underlying") ?? (latest[0] ?? underlyings[0]).underlying;
  const own = await fitsToChooseFrom(underlying, latest);
  const asked = ["model", "term_structure"].filter((name) => query.has(name));
  const shown = own.find((fit) => asked.every((name) => fit[name] === query.get(name)));
  const filter = {
    underlying,
    model: query.get("model") ?? (shown ?? own[0])?.model,
    term_structure: query.get("term_structure") ?? shown?.term_structure ?? "none",
    from: query.get("from"),
    to: query.get("to"),
  };
  const { items, next_cursor: more } = await get("parameters", {
    ...filter,
    limit: MOST_FITS,
    smiles: "false",
  });
  const oldestFirst = items.toReversed();
  const csv = action("Download CSV", () =>
    download("parameters", { ...filter, format: "csv" }, `${underlying}-${filter.model}.csv`),
  );
  return [
    h("header.title.spread", h("h1", `History of ${underlying}`), items.length > 0 && csv),
    h(
      "section.card",
      filters(filter, distinct(underlyings, "underlying"), distinct([...own, filter], "model")),
    ),
    more && note(`The latest ${count(MOST_FITS)} fits are shown. The CSV has them all.`),
    items.length
      ? [markCharts(oldestFirst), charts(oldestFirst), latestPaces(items), entries(items)]
      : empty("No fits match", "Try another name, model, term structure or period."),
  ];
}

async function allUnderlyings(cursor) {
  const { items, next_cursor: next } = await get("underlyings", { limit: MOST_FITS, cursor });
  return next ? [...items, ...(await allUnderlyings(next))] : items;
}

function newestFirst(one, other) {
  return Date.parse(other.created_at) - Date.parse(one.created_at);
}

/** Those without paces first, as in the API. A history may have no published fit. */
async function fitsToChooseFrom(underlying, latest) {
  const own = latest.filter((fit) => fit.underlying === underlying);
  const recent = await Promise.all(
    TERM_STRUCTURES.map(async ([term_structure]) => [
      ...(await get("parameters", { underlying, term_structure, smiles: "false" })).items,
      ...own.filter((fit) => fit.term_structure === term_structure),
    ]),
  );
  return recent.flat();
}

function latestPaces(items) {
  const entry = items.find(({ published }) => published);
  return entry && pacesCard(`Paces of ${moment(entry.valuation_date)}`, entry.paces);
}

function distinct(items, name) {
  return [...new Set(items.map((item) => item[name]))].filter(Boolean).sort();
}

function filters(filter, underlyings, models) {
  const underlying = h("input", { value: filter.underlying, list: "underlyings", required: true });
  const model = select(models, filter.model);
  const structure = select(TERM_STRUCTURES, filter.term_structure);
  const [from, to] = [filter.from, filter.to].map((value) => h("input", { type: "date", value }));

  function show() {
    // Another underlying need not have this model, so its own latest is shown.
    const kept = underlying.value === filter.underlying && {
      model: model.value,
      term_structure: structure.value,
    };
    location.assign(
      historyAddress({ underlying: underlying.value, ...kept, from: from.value, to: to.value }),
    );
  }

  for (const choice of [model, structure]) choice.addEventListener("change", show);
  const links = underlyings
    .slice(0, 12)
    .map((name) => h("a", { href: historyAddress({ underlying: name }) }, name));
  return form(
    show,
    h(
      "div.row",
      field("Underlying", underlying),
      field("Model", model),
      field("Term structure", structure),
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

function markCharts(oldestFirst) {
  const shown = [
    ["Marks in spread, %", (marks) => marks.inside_spread],
    ["Marks' RMSE, vol points", (marks) => marks.iv_rmse],
    ["Event's move, %", (marks) => marks.events[0]?.move],
  ].flatMap(([name, valueOf]) => {
    const own = oldestFirst.filter(({ marks }) => marks && valueOf(marks) != null);
    return own.length ? [historyChart(name, own, ({ marks }) => 100 * valueOf(marks))] : [];
  });
  return shown.length > 0 && card("Marks", h("div.multiples", shown));
}

function charts(oldestFirst) {
  const names = Object.keys(oldestFirst[0].params);
  return card(
    "Parameters",
    h(
      "div.multiples",
      names.map((name) => historyChart(name, oldestFirst, (entry) => entry.params[name])),
      historyChart("Model's RMSE, vol points", oldestFirst, (entry) => 100 * entry.fit.iv_rmse),
    ),
    oldestFirst.some((entry) => !entry.published) &&
      note("A cross is a fit that was not published, or was withdrawn."),
  );
}

function entries(items) {
  const valued = (entry) => [
    h("a", { href: `#/jobs/${entry.calibration}` }, dayAndTime(entry.valuation_date)),
    pacesBadge(entry),
    !entry.published && h("span.badge", standing(entry)),
  ];
  const parameter = (name) => ({ title: name, cell: (entry) => significant(entry.params[name]) });
  const hasMarks = items.some((entry) => entry.marks);
  const columns = [
    { title: "Valued", text: true, lead: true, cell: valued },
    ...(hasMarks ? MARK_COLUMNS : []),
    ...Object.keys(items[0].params).map(parameter),
    { title: hasMarks ? "Model's RMSE" : "RMSE", cell: (entry) => volPoints(entry.fit.iv_rmse) },
    { title: "Stored", text: true, cell: (entry) => dayAndTime(entry.created_at) },
    { title: "", cell: (entry) => entry.published && action("Withdraw", () => withdraw(entry)) },
  ];
  return card("Fits", table(columns, items));
}

function standing(entry) {
  if (!entry.withdrawn_at) return "not published";
  const why = entry.withdrawal_reason ? `: ${entry.withdrawal_reason}` : "";
  return `withdrawn by ${entry.withdrawn_by}, ${moment(entry.withdrawn_at)}${why}`;
}

async function withdraw(entry) {
  const fit = `the fit of ${moment(entry.valuation_date)}`;
  const reason = prompt(`Withdraw ${fit}? It cannot be undone. The reason, for the record:`);
  if (reason == null) return;
  await post(`parameters/${entry.calibration}/withdraw`, { reason: reason.trim() || null });
  dispatchEvent(new HashChangeEvent("hashchange"));
}
