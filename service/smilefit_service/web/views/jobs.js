// The list of jobs, newest first.
import { get, hasEnded } from "web/lib/api.js";
import { dayAndTime, fill, h, table, unbroken } from "web/lib/dom.js";
import { capitalised, fixed, percent, words } from "web/lib/format.js";
import { empty, failure, field, form, select } from "web/lib/forms.js";

const PAGE_SIZE = 50;
const REFRESH_MILLISECONDS = 2000;
const STATUSES = [["", "Any status"], "queued", "running", "succeeded", "failed", "cancelled"];
const KINDS = [["", "Any kind"], "calibration", "comparison", "estimation", "batch", "exotics"];
const FILTERS = ["status", "kind", "label", "underlying", "from", "to", "parent"];
const COLUMNS = [
  {
    title: "Job",
    text: true,
    lead: true,
    cell: (job) => h("a", { href: `#/jobs/${job.id}` }, h("code", job.id.slice(0, 8))),
  },
  { title: "Kind", text: true, cell: (job) => [job.kind, labelOf(job)] },
  {
    title: "Model",
    text: true,
    lead: true,
    cell: (job) => [job.model, job.marks ? h("div.note", "with marks") : null],
  },
  { title: "Underlying", text: true, lead: true, cell: (job) => job.underlying },
  { title: "Data of", text: true, cell: (job) => unbroken(job.valuation_date?.slice(0, 10)) },
  { title: "File", text: true, cell: (job) => job.filename && h("span.filename", job.filename) },
  { title: "Method", text: true, cell: methodOf },
  { title: "Objective", text: true, cell: (job) => unbroken(words(job.objective ?? "")) },
  {
    title: "Status",
    text: true,
    lead: true,
    cell: (job) => [
      statusBadge(job),
      job.status === "running" && ` ${percent(job.progress.fraction)}`,
    ],
  },
  { title: "Submitted", text: true, cell: (job) => dayAndTime(job.created_at) },
  { title: "By", text: true, cell: (job) => job.submitted_by },
  { title: "Seconds", cell: (job) => fixed(secondsRun(job), 1) },
];

// A batch from a file is by default labelled with the name that the next columns show.
function labelOf({ label, filename }) {
  return label && label !== filename && h("span.badge.label", label);
}

export function methodOf({ kind, method, term_structure: paces }) {
  if (kind === "estimation") return "maximum likelihood";
  const paced = { shared: "shared paces", by_part: "paces by part" }[paces];
  return [method && words(method), paced].filter(Boolean).join(", ");
}

export function statusBadge({ status }) {
  return h(`span.badge.status.${status}`, status);
}

export async function jobsView({ query, signal }) {
  const filter = Object.fromEntries(FILTERS.map((name) => [name, query.get(name) ?? ""]));
  const cursor = query.get("cursor");
  const list = h("div.stack");

  async function load() {
    const { items, next_cursor: next } = await get("jobs", { ...filter, cursor, limit: PAGE_SIZE });
    const older = next && h("a", { href: jobsAddress({ ...filter, cursor: next }) }, "Older jobs");
    const none = empty(
      noneMatch(filter),
      h("a", { href: "#/" }, "Start a new fit"),
    );
    fill(list, items.length ? h("section.card", table(COLUMNS, items), older) : none);
    if (items.every(hasEnded)) return;
    setTimeout(
      () => signal.aborted || load().catch((error) => list.prepend(failure(error))),
      REFRESH_MILLISECONDS,
    );
  }

  await load();
  return [h("header.title", h("h1", "Jobs")), h("section.card", filters(filter)), list];
}

function jobsAddress(filter) {
  return `#/jobs?${new URLSearchParams(Object.entries(filter).filter(([, value]) => value))}`;
}

function noneMatch({ status, ...others }) {
  if (Object.values(others).some(Boolean)) return "No jobs match";
  return status ? `No ${status} jobs` : "No jobs yet";
}

function filters(filter) {
  const controls = {
    status: select(STATUSES, filter.status),
    kind: select(KINDS, filter.kind),
    label: h("input", { value: filter.label }),
    underlying: h("input", { value: filter.underlying }),
    from: h("input", { type: "date", value: filter.from }),
    to: h("input", { type: "date", value: filter.to }),
  };
  const named = Object.entries(controls);

  function show() {
    const chosen = Object.fromEntries(named.map(([name, { value }]) => [name, value]));
    location.assign(jobsAddress({ ...filter, ...chosen }));
  }

  for (const choice of [controls.status, controls.kind]) choice.addEventListener("change", show);
  const fields = named.map(([name, control]) => field(capitalised(name), control));
  return form(show, h("div.row", fields, h("button", "Show")));
}

function secondsRun({ started_at: start, finished_at: end }) {
  return start && end ? (Date.parse(end) - Date.parse(start)) / 1000 : null;
}
