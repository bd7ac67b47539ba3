// Draws a report: one file that holds its result, this code and the style sheet.
import { save } from "web/lib/api.js";
import { fill, folded, bullets, h, note } from "web/lib/dom.js";
import { select } from "web/lib/forms.js";
import { calibrationResult } from "web/results/calibration.js";
import { comparisonResult } from "web/results/comparison.js";
import { estimationResult } from "web/results/estimation.js";

const { title, result, model, curves, surface, csv, fits, reading } = JSON.parse(
  document.getElementById("report").textContent,
);

function content() {
  if (fits) {
    const isBare = fits.length === 0;
    return [comparisonResult(result, (entry) => entry.model, isBare), !isBare && oneFit()];
  }
  if (!curves) return estimationResult(result, model);
  const saveCsv = (by) => save(new Blob([csv[by]], { type: "text/csv" }), `surface-${by}.csv`);
  return calibrationResult(result, model, curves, { surface, saveCsv });
}

/** Whichever fit of the ranking is chosen, at first the best. */
function oneFit() {
  const choice = select(fits.map((fit) => fit.result.model));
  const shown = h("div.stack");

  function show() {
    const fit = fits[choice.selectedIndex];
    fill(shown, note(fit.model.description), calibrationResult(fit.result, fit.model, fit.curves));
  }

  choice.addEventListener("change", show);
  show();
  const isCut = fits.length < result.ranking.length;
  return [
    h("label.choice", "The fit of ", choice),
    isCut && note(`To stay small, this report draws only the best ${fits.length} fits.`),
    shown,
  ];
}

fill(
  document.querySelector("main"),
  h("header.title", h("h1", title), model && note(model.description)),
  content(),
  reading.length > 0 && h("section.card", folded("How the file was read", bullets(reading))),
);
