// Controls, and what happens when their action fails.
import { fill, h } from "web/lib/dom.js";

export function field(label, control) {
  return h("label.field", h("span", label), control);
}

/** Choices are values, or [value, label] pairs. */
export function select(choices, chosen) {
  const options = choices.map((choice) => {
    const [value, label] = Array.isArray(choice) ? choice : [choice, choice];
    return h("option", { value, selected: value === chosen }, label);
  });
  return h("select", options);
}

/** What is no number goes as it is, for the service to read or to name the fault. */
export function numeric(word) {
  return word && Number.isFinite(Number(word)) ? Number(word) : word;
}

/** Years or a tenor, or else a date under the field's other name. */
export function due(text, dated = "expiry") {
  const word = text.trim();
  return { [/^\d{4}-/.test(word) ? dated : "maturity"]: numeric(word) };
}

export function failure(error) {
  const needsKey = error.status === 401 || error.status === 403;
  return h(
    "p.failure",
    { role: "alert" },
    error.message,
    needsKey && [" ", h("a", { href: "#/key" }, "Enter a key")],
  );
}

/** A form that runs an action, holds its buttons meanwhile, and shows the error if there is one. */
export function form(action, ...content) {
  const outcome = h("div.stack");
  const element = h("form.stack", { onsubmit }, content, outcome);

  async function onsubmit(event) {
    event.preventDefault();
    const buttons = [...element.querySelectorAll("button")];
    for (const button of buttons) button.disabled = true;
    fill(outcome);
    try {
      await action();
    } catch (error) {
      fill(outcome, failure(error));
    }
    for (const button of buttons) button.disabled = false;
  }

  return element;
}

export function action(label, run) {
  return form(run, h("p", h("button", label)));
}

export function empty(title, ...remedy) {
  return h("section.card.empty", h("h2", title), h("p.note", remedy));
}
