// Tables as files for a spreadsheet.
import { save } from "web/lib/api.js";
import { action } from "web/lib/forms.js";

const FORMULA = /^[ "]*[=+\-@＝＋－＠]/;

/** `records` are objects, and `names` their fields to write. */
export function csvButton(filename, names, records) {
  const rows = () => [names, ...records.map((record) => names.map((name) => record[name]))];
  const lines = () => rows().map((row) => `${row.map(cell)}\r\n`);
  return action("Download CSV", () => save(new Blob(lines(), { type: "text/csv" }), filename));
}

/** A spreadsheet would run a cell that starts like a formula, and some split at semicolons. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const parts = value.split(";").map((part) => (FORMULA.test(part) ? `'${part}` : part));
  return `"${parts.join(";").replaceAll('"', '""')}"`;
}
