// One job: its progress while it runs, and then its result or its error.
import { download, follow, get, hasEnded, post, save } from "web/lib/api.js";
import { card, fill, h, note } from "web/lib/dom.js";
import { capitalised, moment, percent, significant, words } from "web/lib/format.js";
import { action, empty, failure } from "web/lib/forms.js";
import { batchResult } from "web/results/batch.js";
import { calibrationResult } from "web/results/calibration.js";
import { comparisonResult } from "web/results/comparison.js";
import { estimationResult } from "web/results/estimation.js";
import { exoticsResult } from "web/results/exotics.js";
import { pacesBadge } from "web/results/paces.js";
import { exoticsForm } from "web/views/exotics.js";
import { historyAddress } from "web/views/history.js";
import { methodOf, statusBadge } from "web/views/jobs.js";
import { pricer } from "web/views/pricer.js";

export async function jobView({ id, signal }) {
  const first = await get(`jobs/${id}`);
  // The model of a batch's item that was refused may be no model at all.
  const isRefused = first.progress.stage === "refused";
  const model = first.model && !isRefused && (await get(`models/${first.model}`));
  const asked = first.kind === "exotics" && !first.pruned_at && (await get(`jobs/${id}/request`));
  if (hasEnded(first)) return ended(first, model, asked);

  const title = header(first, model);
  const progress = progressCard(first);
  const page = h("div.stack", title, progress.element);

  async function watch() {
    for await (const job of follow(id, signal)) {
      if (job && hasEnded(job)) return fill(page, await ended(job, model, asked));
      if (job) title.querySelector(".status").replaceWith(statusBadge(job));
      progress.update(job);
    }
  }

  watch().catch((error) => fill(page, title, failure(error)));
  return page;
}

function header(job, model, ...actions) {
  const role = job.kind === "exotics" ? "Exotics under " : job.result?.marks ? "Marks over " : "";
  const named = job.model && role + job.model;
  const subject = named ?? [capitalised(job.kind), job.label].filter(Boolean).join(" ");
  const whole = job.item == null ? "Part of a comparison" : `Item ${job.item} of a batch`;
  const links = [
    job.parent && h("a", { href: `#/jobs/${job.parent}` }, whole),
    ["comparison", "batch"].includes(job.kind) &&
      h("a", { href: `#/jobs?parent=${job.id}` }, "Its calibrations"),
    job.kind === "calibration" &&
      job.underlying &&
      job.result &&
      h("a", { href: historyAddress({ ...job, ...job.result }) }, "History"),
  ];
  const facts = [
    model?.description,
    `submitted ${moment(job.created_at)}`,
    job.pruned_at && `its request and quotes were pruned ${moment(job.pruned_at)}`,
  ].filter(Boolean);
  return h(
    "header.title.spread",
    h(
      "div",
      h(
        "div.row.centred",
        h("h1", job.underlying ? `${subject} on ${job.underlying}` : subject),
        statusBadge(job),
        job.result && pacesBadge(job.result),
        job.result?.published === false && h("span.badge", "not published"),
      ),
      labels(job),
      note(
        facts.join("; "),
        links.map((link) => link && [" · ", link]),
      ),
    ),
    h("div.row", actions),
  );
}

function labels(job) {
  const dated = job.kind === "estimation" ? "Prices to" : "Quotes of";
  const pairs = [
    ["File", job.filename],
    [dated, job.valuation_date && moment(job.valuation_date)],
    ["Method", methodOf(job)],
    ["Objective", job.objective && words(job.objective)],
  ];
  return h(
    "p.labels",
    pairs.map(([name, value]) => value && h("span", h("span.muted", name), ` ${value}`)),
  );
}

function progressCard(first) {
  const bar = h("progress", { max: 1, "aria-label": "Share done" });
  const status = h("p", { role: "status" });

  function update(job) {
    if (!job) return fill(status, "The connection was lost. Trying again…");
    const { stage, fraction, best_objective: best } = job.progress;
    bar.value = fraction;
    if (job.status === "queued") return fill(status, "Waiting for a worker…");
    const objective = best != null && h("span.muted", `, best objective ${significant(best, 5)}`);
    fill(status, h("strong", percent(fraction)), ` · ${stage}`, objective);
  }

  update(first);
  return {
    element: card(
      "Progress",
      bar,
      status,
      action("Cancel", () => post(`jobs/${first.id}/cancel`)),
    ),
    update,
  };
}

async function ended(job, model, asked) {
  const name = `${job.kind}-${job.id.slice(0, 8)}`;
  const request =
    !job.pruned_at &&
    action("Request", () => download(`jobs/${job.id}/request`, {}, `${name}-request.json`));
  const result =
    job.result &&
    action("Result", () => save(new Blob([JSON.stringify(job.result)]), `${name}.json`));
  const files = (request || result) && [h("span.note", "Download"), request, result];
  if (job.status === "failed") return [header(job, model, files), failure({ message: job.error })];
  if (!job.result) {
    const by = job.cancelled_by && `By ${job.cancelled_by}. `;
    const again = h("a", { href: "#/" }, "Start a new fit");
    return [
      header(job, model, files),
      empty("This job was cancelled", by, "It has no result. ", again),
    ];
  }
  if (job.kind === "batch")
    return [header(job, model, files), batchResult(job.result, historyAddress)];
  if (job.kind === "exotics")
    return [header(job, model, files), exoticsResult(job.result, asked.products)];
  if (job.kind === "comparison") {
    const link = (entry) => h("a", { href: `#/jobs/${entry.calibration}` }, entry.model);
    return [header(job, model, files), comparisonResult(job.result, link), exoticsForm(job)];
  }
  const prices = pricer(job);
  const toPricer = h("button.primary", { onclick: () => prices.scrollIntoView() }, "Price with it");
  const isEstimate = job.kind === "estimation";
  const drawn = isEstimate ? estimationResult(job.result, model) : await calibration(job, model);
  return [header(job, model, files, toPricer), drawn, prices, exoticsForm(job)];
}

async function calibration({ id, result }, model) {
  const part = (name, query) => get(`jobs/${id}/${name}`, query).catch((error) => error);
  const [curves, surface] = await Promise.all([
    part("curves"),
    result.marks && part("surface", { by: "delta" }),
  ]);
  const saveCsv = (by) =>
    download(`jobs/${id}/surface`, { by, format: "csv" }, `surface-${id.slice(0, 8)}-${by}.csv`);
  return calibrationResult(result, model, curves, { surface, saveCsv });
}
