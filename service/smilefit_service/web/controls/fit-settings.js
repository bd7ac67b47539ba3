// Chooses the model and the method, and submits the job.
import { post } from "web/lib/api.js";
import { card, h } from "web/lib/dom.js";
import { field, form, select } from "web/lib/forms.js";
import { fitChoices, modelChoice, suggestUnderlying } from "web/controls/fit-choices.js";

const FIRST_COMPARED = ["black_scholes", "merton", "kou", "heston", "bates"];

export function fitSettings(models) {
  const task = select([
    ["calibrations", "Fit one model"],
    ["comparisons", "Compare models"],
  ]);
  const [model, choices] = [modelChoice(models), fitChoices()];
  const underlying = h("input", { maxlength: 100 });
  const compared = modelChecklist(models);
  const description = h("p.note");
  const submit = h("button");
  const singleOnly = [field("Model", model), field("Publish for", underlying), description];
  let source;

  const isComparison = () => task.value === "comparisons";

  function refresh() {
    for (const element of singleOnly) element.hidden = isComparison();
    compared.element.hidden = !isComparison();
    const name = underlying.value.trim();
    const filing = name
      ? `The fit is published in the history of ${name}; clear that name to try without publishing.`
      : "The fit is not published; name an underlying to file it in a history.";
    description.textContent = `${models[model.selectedIndex].description}. ${filing}`;
    submit.textContent = isComparison() ? "Compare" : "Calibrate";
  }

  async function start() {
    const subject = isComparison()
      ? { models: compared.chosen(), underlying: source.underlying }
      : { model: model.value, underlying: underlying.value.trim() || null };
    const body = { ...subject, ...source.fields, ...choices.values() };
    const job = await post(task.value, body, { filename: source.filename?.slice(-200) });
    location.assign(`#/jobs/${job.id}`);
  }

  const settings = form(
    start,
    h("div.fields", field("Task", task), singleOnly[0], choices.fields, singleOnly[1]),
    description,
    compared.element,
    choices.more,
    h("p", submit),
  );
  settings.addEventListener("input", refresh);

  return {
    element: card("Model and method", settings),
    use(quotes) {
      source = quotes;
      suggestUnderlying(underlying, quotes);
      refresh();
    },
  };
}

function modelChecklist(models) {
  const boxes = models.map(({ name }) =>
    h("input", { type: "checkbox", value: name, checked: FIRST_COMPARED.includes(name) }),
  );
  const setAll = (label, checked) =>
    h(
      "button.small",
      { type: "button", onclick: () => boxes.forEach((box) => (box.checked = checked)) },
      label,
    );
  const labels = models.map(({ name, description }, index) =>
    h("label", { title: description }, boxes[index], name),
  );
  return {
    element: h(
      "div.stack",
      h("div.checklist", labels),
      h("p.row", setAll("All", true), setAll("None", false)),
    ),
    chosen() {
      const names = boxes.filter((box) => box.checked).map((box) => box.value);
      if (!names.length) throw new Error("Tick the models to compare.");
      return names;
    },
  };
}
