// Chooses the model and the method, and submits the job.
import { post } from "web/lib/api.js";
import { card, folded, h } from "web/lib/dom.js";
import { field, form, select } from "web/lib/forms.js";

const METHODS = [
  ["auto", "Automatic"],
  ["local", "Local least squares"],
  ["three_phase", "Three-phase"],
  ["annealing", "Simulated annealing"],
  ["pso", "Particle swarm"],
  ["genetic", "Genetic"],
];
const OBJECTIVES = [
  ["implied_vol", "Implied volatility"],
  ["price", "Price"],
  ["relative_price", "Relative price"],
  ["absolute_relative_price", "Absolute relative price"],
  ["alternating", "Alternating"],
];
const WEIGHTINGS = [
  ["equal", "Equal"],
  ["vega", "By vega"],
  ["spread", "By spread"],
];
const FIRST_MODEL = "heston";
const FIRST_COMPARED = ["black_scholes", "merton", "kou", "heston", "bates"];

export function fitSettings(models) {
  const task = select([
    ["calibrations", "Fit one model"],
    ["comparisons", "Compare models"],
  ]);
  const model = select(
    models.map(({ name, aliases }) => [name, [name, ...aliases].join(" = ")]),
    FIRST_MODEL,
  );
  const choices = {
    method: select(METHODS),
    objective: select(OBJECTIVES),
    weighting: select(WEIGHTINGS),
  };
  const underlying = h("input", { maxlength: 100 });
  const others = h("textarea", {
    rows: 2,
    placeholder: 'e.g. {"fixed": {"kappa": 2}, "holdout_maturities": [0.5]}',
  });
  const compared = modelChecklist(models);
  const description = h("p.note");
  const submit = h("button.primary");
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
    const chosen = Object.fromEntries(
      Object.entries(choices).map(([name, control]) => [name, control.value]),
    );
    const job = await post(task.value, {
      ...subject,
      ...source.fields,
      ...chosen,
      ...jsonObject(others.value),
    });
    location.assign(`#/jobs/${job.id}`);
  }

  const settings = form(
    start,
    h(
      "div.fields",
      field("Task", task),
      singleOnly[0],
      field("Method", choices.method),
      field("Errors in", choices.objective),
      field("Weights", choices.weighting),
      singleOnly[1],
    ),
    description,
    compared.element,
    folded("More settings", field("Other fields of the request, as JSON", others)),
    h("p", submit),
  );
  settings.addEventListener("input", refresh);

  return {
    element: card("Model and method", settings),
    use(quotes) {
      source = quotes;
      // Only suggested: a trial must not become the fit that others price from by accident.
      underlying.value = "";
      underlying.placeholder = quotes?.underlying ? `such as ${quotes.underlying}` : "";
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

function jsonObject(text) {
  try {
    const value = JSON.parse(text.trim() || "{}");
    if (value?.constructor !== Object) throw new Error("it needs braces");
    return value;
  } catch (error) {
    throw new Error(`The other fields are not a JSON object: ${error.message}`, { cause: error });
  }
}
