// The list of jobs, newest first.
import { get, hasEnded } from "web/lib/api.js";
import { fill, h, table } from "web/lib/dom.js";
import { fixed, moment, percent } from "web/lib/format.js";
import { empty, failure, select } from "web/lib/forms.js";

const PAGE_SIZE = 50;
const REFRESH_MILLISECONDS = 2000;
const STATUSES = [["", "Any status"], "queued", "running", "succeeded", "failed", "cancelled"];
const COLUMNS = [
  {
    title: "Job",
    text: true,
    cell: (job) => h("a", { href: `#/jobs/${job.id}` }, h("code", job.id.slice(0, 8))),
  },
  { title: "Kind", text: true, cell: (job) => job.kind },
  { title: "Model", text: true, cell: (job) => job.model },
  { title: "Underlying", text: true, cell: (job) => job.underlying },
  {
    title: "Status",
    text: true,
    cell: (job) => [
      statusBadge(job),
      job.status === "running" && ` ${percent(job.progress.fraction)}`,
    ],
  },
  { title: "Submitted", text: true, cell: (job) => moment(job.created_at) },
  { title: "By", text: true, cell: (job) => job.submitted_by },
  { title: "Seconds", cell: (job) => fixed(secondsRun(job), 1) },
];

export function statusBadge({ status }) {
  return h(`span.badge.status.${status}`, status);
}

export async function jobsView({ query, signal }) {
  const [status, cursor] = [query.get("status") ?? "", query.get("cursor")];
  const list = h("div.stack");

  async function load() {
    const { items, next_cursor: next } = await get("jobs", { status, cursor, limit: PAGE_SIZE });
    const older =
      next &&
      h("a", { href: `#/jobs?${new URLSearchParams({ status, cursor: next })}` }, "Older jobs");
    const none = empty(
      status ? `No ${status} jobs` : "No jobs yet",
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
  const filter = select(STATUSES, status);
  filter.ariaLabel = "Status";
  filter.addEventListener("change", () => location.assign(`#/jobs?status=${filter.value}`));
  return [h("header.title.spread", h("h1", "Jobs"), filter), list];
}

function secondsRun({ started_at: start, finished_at: end }) {
  return start && end ? (Date.parse(end) - Date.parse(start)) / 1000 : null;
}
