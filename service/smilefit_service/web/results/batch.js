// The items of a batch, in the order asked.
import { card, figures, fill, h, table } from "web/lib/dom.js";
import { capitalised, count, moment, share, volPoints } from "web/lib/format.js";
import { select } from "web/lib/forms.js";
import { foldedNotices } from "web/lib/notices.js";
import { MARK_COLUMNS } from "web/results/marks.js";
import { pacesBadge } from "web/results/paces.js";

const SHOWN_AT_FIRST = 500;

/** `historyOf` gives the address of an item's history. */
export function batchResult({ items, counts }, historyOf) {
  const hasMarks = items.some((item) => item.marks);
  const columns = [
    {
      title: "#",
      lead: true,
      cell: (item) => h("a", { href: `#/jobs/${item.calibration}` }, `${item.place}`),
    },
    {
      title: "Underlying",
      text: true,
      lead: true,
      cell: (item) =>
        item.fit && item.underlying
          ? h("a", { href: historyOf(item) }, item.underlying)
          : item.underlying,
    },
    { title: "Valued", text: true, cell: (item) => moment(item.valuation_date) },
    { title: "Model", text: true, cell: (item) => [item.model, pacesBadge(item)] },
    { title: "Status", text: true, lead: true, cell: standing },
    ...(hasMarks ? MARK_COLUMNS : []),
    { title: hasMarks ? "Model's RMSE" : "RMSE", cell: (item) => volPoints(item.fit?.iv_rmse) },
    {
      title: hasMarks ? "Model in spread" : "In spread",
      cell: (item) => share(item.fit?.inside_spread),
    },
    { title: "", text: true, wide: true, cell: (item) => item.error ?? foldedNotices(item.notices) },
  ];
  const statuses = Object.keys(counts).filter((status) => counts[status]);
  const only = select([["", "Any status"], ...statuses]);
  only.ariaLabel = "Status of the items";
  const rows = h("div.stack");

  function show(most = SHOWN_AT_FIRST) {
    const chosen = items
      .map((item, place) => ({ ...item, place }))
      .filter((item) => !only.value || item.status === only.value);
    const all = h("button", { onclick: () => show(Infinity) }, `Show all ${count(chosen.length)}`);
    fill(rows, table(columns, chosen.slice(0, most)), chosen.length > most && h("p", all));
  }

  only.addEventListener("change", () => show());
  show();
  return [
    figures(statuses.map((status) => [capitalised(status), count(counts[status])])),
    card("Items", statuses.length > 1 && h("p", only), rows),
  ];
}

function standing({ status, fit, published }) {
  return [
    h(`span.badge.status.${status === "refused" ? "failed" : status}`, status),
    fit && !published && h("span.badge", "not published"),
  ];
}
