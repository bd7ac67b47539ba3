// The two dates between which a book's profit and loss is explained.
import { h } from "web/lib/dom.js";
import { field } from "web/lib/forms.js";

export const PERIOD_LABELS = { from: "From", to: "To", settlements: "Settlements" };

export function bookPeriod() {
  const [from, to] = [h("input", { type: "date" }), h("input", { type: "date" })];
  const settled = h("input", { placeholder: "SPX 2026-03-20=6500" });
  return {
    fields: [
      field(PERIOD_LABELS.from, from),
      field(PERIOD_LABELS.to, to),
      field(PERIOD_LABELS.settlements, settled),
    ],
    values() {
      if (!(from.value && to.value)) throw new Error("Give both dates, From and To.");
      return { from: from.value, to: to.value, settlements: settlements(settled.value) };
    },
  };
}

// From "underlying day=spot, …".
function settlements(text) {
  const found = Object.create(null);
  for (const item of text.split(",").filter((each) => each.trim())) {
    const [, name, day, spot] = item.trim().match(/^(.+?)\s+([\d-]+)\s*=(.+)$/) ?? [];
    if (!(Number(spot) > 0)) {
      throw new Error(`Settlements has "${item.trim()}": write it as SPX 2026-03-20=6500.`);
    }
    found[name] = { ...found[name], [day]: Number(spot) };
  }
  return found;
}
