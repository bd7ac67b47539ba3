// Warnings stand out, and the other notices are folded away.
import { bullets, folded, h } from "web/lib/dom.js";

/** A message, with the control that settles its field. `labels` are by the API's names. */
export function pointing({ message, field }, labels = {}) {
  const name = field?.split(/[^a-z_]+/).find((part) => Object.hasOwn(labels, part));
  return name ? `${message} (see “${labels[name]}”)` : message;
}

export function notices(all, labels) {
  const [warnings, notes] = bySeverity(all, labels);
  return [
    warnings.length > 0 &&
      h(
        "section.warnings",
        { "aria-label": "Warnings" },
        h("h2", counted(warnings, "warning")),
        bullets(warnings),
      ),
    notes.length > 0 && folded(h("span.muted", counted(notes, "note")), bullets(notes)),
  ];
}

/** For a row of a table. */
export function foldedNotices(all) {
  const [warnings, notes] = bySeverity(all);
  const summary = warnings.length
    ? h("span.caution", counted(warnings, "warning"))
    : h("span.muted", counted(notes, "note"));
  return all.length > 0 && folded(summary, bullets([...warnings, ...notes]));
}

function bySeverity(all, labels) {
  return ["warning", "info"].map((severity) =>
    all.filter((each) => each.severity === severity).map((each) => pointing(each, labels)),
  );
}

function counted(items, noun) {
  return `${items.length} ${noun}${items.length === 1 ? "" : "s"}`;
}
