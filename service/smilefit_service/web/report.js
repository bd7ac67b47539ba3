// Draws a report: one file that holds its result, this code and the style sheet.
import { fill, folded, bullets, h, note } from "web/lib/dom.js";
import { calibrationResult } from "web/results/calibration.js";
import { comparisonResult } from "web/results/comparison.js";

const { title, result, model, reading } = JSON.parse(document.getElementById("report").textContent);

fill(
  document.querySelector("main"),
  h("header.title", h("h1", title), model && note(model.description)),
  model ? calibrationResult(result, model) : comparisonResult(result, (entry) => entry.model),
  reading.length > 0 && h("section.card", folded("How the file was read", bullets(reading))),
);
