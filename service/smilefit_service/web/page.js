// Shows the view that the address names, such as #/jobs/<id>.
import { fill, h, note } from "web/lib/dom.js";
import { failure } from "web/lib/forms.js";
import { bookView } from "web/views/book.js";
import { historyView } from "web/views/history.js";
import { jobView } from "web/views/job.js";
import { jobsView } from "web/views/jobs.js";
import { keyView } from "web/views/key.js";
import { newBatchView } from "web/views/new-batch.js";
import { newEstimationView } from "web/views/new-estimation.js";
import { newFitView } from "web/views/new-fit.js";

// A view takes {id, query, signal} and resolves to its content. The signal aborts on leaving.
const VIEWS = [
  [/^\/?$/, newFitView],
  [/^\/batch$/, newBatchView],
  [/^\/estimate$/, newEstimationView],
  [/^\/jobs$/, jobsView],
  [/^\/jobs\/([\w-]+)$/, jobView],
  [/^\/history$/, historyView],
  [/^\/book$/, bookView],
  [/^\/key$/, () => keyView(() => location.assign("#/"))],
];

const main = document.querySelector("main");
let visit = new AbortController();

async function show() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [path, query] = location.hash.slice(1).split("?");
  markSection(`#/${path.split("/")[1] ?? ""}`);
  fill(main, h("p.note.loading", "Loading…"));
  const content = await contentOf(path, new URLSearchParams(query), signal);
  if (signal.aborted) return;
  fill(main, content);
  document.title = `${main.querySelector("h1")?.textContent ?? "Error"} · smilefit`;
}

async function contentOf(path, query, signal) {
  const [pattern, view] = VIEWS.find(([each]) => each.test(path)) ?? [];
  if (!view) return [h("h1", "No such page"), note(h("a", { href: "#/" }, "Start a new fit"))];
  try {
    return await view({ id: path.match(pattern)[1], query, signal });
  } catch (error) {
    if (error.status === 401) return keyView(show, true);
    return [failure(error), h("p", h("button", { onclick: show }, "Try again"))];
  }
}

function markSection(address) {
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === address ? "page" : null;
  }
}

addEventListener("hashchange", show);
// A file dropped beside the target would make the browser leave the page to display it.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
