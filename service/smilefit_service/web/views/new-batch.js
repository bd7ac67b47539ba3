// From a file of many dates or underlyings to a batch that fills their histories.
import { get, post } from "web/lib/api.js";
import { card, fill, h, note } from "web/lib/dom.js";
import { field, form } from "web/lib/forms.js";
import { fileOptions } from "web/controls/file-options.js";
import { fitChoices, modelChoice } from "web/controls/fit-choices.js";
import { MARK, markChoices } from "web/controls/marking.js";

const AGAIN = "Read and fit";

export async function newBatchView() {
  const { items: models } = await get("models");
  const file = h("input", { type: "file", required: true });
  const label = h("input", { maxlength: 100, placeholder: "the file's name" });
  const regularize = h("input", { type: "checkbox" });
  const [model, choices, options] = [modelChoice(models), fitChoices(), fileOptions()];
  const reading = h("div.stack", options.layout(null, null, AGAIN));
  const marking = markChoices();
  const submit = h("button.primary");
  const modelOnly = [
    h("label.row.centred", regularize, "Regularise each day to the one before"),
    choices.more,
  ];

  function refresh() {
    for (const element of [...choices.fields, ...modelOnly]) element.hidden = !model.value;
    marking.element.hidden = Boolean(model.value);
    submit.textContent = model.value ? "Fit them all" : MARK;
  }

  function ofModel() {
    const { regularization: pull, ...chosen } = choices.values();
    return {
      model: model.value,
      ...chosen,
      regularization: regularize.checked ? { prior: "previous", ...pull } : pull,
    };
  }

  async function start() {
    const [calibration, body] = model.value
      ? [ofModel(), options.formData()]
      : [marking.values(), marking.withClock(options.formData())];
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
    modelOnly,
    marking.element,
    h("p", submit),
    reading,
  );
  model.prepend(h("option", { value: "" }, "none: marks"));
  model.value = "";
  model.addEventListener("change", refresh);
  refresh();
  return [
    h(
      "header.title",
      h("h1", "New batch"),
      note("Mark or fit each underlying and date of one file, and publish each in its history."),
    ),
    card("File and model", settings),
  ];
}
