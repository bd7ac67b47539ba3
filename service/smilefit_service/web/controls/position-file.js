// How a file of positions is read: its profile and columns, and the rows that were skipped.
import { bullets, folded, h, note, table } from "web/lib/dom.js";
import { count, words } from "web/lib/format.js";
import { field, form } from "web/lib/forms.js";
import { columnMenus } from "web/controls/column-menus.js";
import { profileControls, saveProfile } from "web/controls/profile.js";

const MEANINGS = [
  ...["quantity", "short_quantity", "side", "multiplier", "asset_class", "symbol", "underlying"],
  ...["root", "type", "strike", "expiry", "maturity", "exercise"],
  ...["id", "model", "term_structure", "calibration"],
].map((name) => [name, words(name)]);
const SKIPPED = [
  { title: "Line", cell: (row) => row.line },
  { title: "Skipped, because", text: true, cell: (row) => row.reason },
];

/** `controls` are by the API's names. `again` reads the file once more. */
export function positionFile(again) {
  const { text: profile, chooser } = profileControls();
  const columns = h("input", { placeholder: 'e.g. {"quantity": "Held"}' });
  const rule = h("input", { placeholder: "third_friday" });
  return {
    controls: { profile, columns, expiry_rule: rule },
    fields: [
      field("Profile", profile),
      field("Columns, as JSON", columns),
      field("Contract months end on", rule),
      h("p", chooser),
    ],
    account: (read) =>
      folded(
        `How the ${count(read.positions.length)} positions were read`,
        h(
          "div.stack",
          read.profile && note(`Under the profile ${read.profile}.`),
          bullets(read.assumptions),
          read.skipped.length > 0 && table(SKIPPED, read.skipped),
          form(again, columnMenus(read.columns, columns, MEANINGS)),
          saveProfile(read),
        ),
      ),
  };
}
