// From a file of many dates or underlyings to a batch that fills their histories.
import { get, post } from "web/lib/api.js";
import { card, fill, h, note } from "web/lib/dom.js";
import { field, form } from "web/lib/forms.js";
import { fileOptions } from "web/controls/file-options.js";
import { fitChoices, modelChoice } from "web/controls/fit-choices.js";

const AGAIN = "Read and fit";

export async function newBatchView() {
  const { items: models } = await get("models");
  const file = h("input", { type: "file", required: true });
  const label = h("input", { maxlength: 100, placeholder: "the file's name" });
  const regularize = h("input", { type: "checkbox" });
  const [model, choices, options] = [modelChoice(models), fitChoices(), fileOptions()];
  const reading = h("div.stack", options.layout(null, null, AGAIN));

  async function start() {
    const { regularization: pull, ...chosen } = choices.values();
    const calibration = {
      model: model.value,
      ...chosen,
      regularization: regularize.checked ? { prior: "previous", ...pull } : pull,
    };
    const body = options.formData();
    body.set("file", file.files[0]);
    body.set("label", label.value);
    body.set("calibration", JSON.stringify(calibration));
    try {
      location.assign(`#/jobs/${(await post("batches/from-file", body)).id}`);
    } catch (error) {
      if (!options.has(error.field)) throw error;
      fill(reading, options.layout(error.columns, error, AGAIN));
    }
  }

  const settings = form(
    start,
    h("div.row", field("Quote file", file), field("Label", label)),
    h("div.fields", field("Model", model), choices.fields),
    h("label.row.centred", regularize, "Regularise each day to the one before"),
    choices.more,
    h("p", h("button.primary", "Fit them all")),
    reading,
  );
  return [
    h(
      "header.title",
      h("h1", "New batch"),
      note("Fit each underlying and date of one file. Every fit is published in its history."),
    ),
    card("File and model", settings),
  ];
}
