// Asks for the API key.
import { ApiError, apiKey, get } from "web/lib/api.js";
import { h, note } from "web/lib/dom.js";
import { field, form } from "web/lib/forms.js";

export function keyView(proceed, isNeeded = false) {
  const secret = h("input", {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "off",
  });

  async function useKey() {
    apiKey.set(secret.value.trim());
    await get("models", { limit: 1 }).catch((error) => {
      if (error.status !== 401) throw error;
      apiKey.forget();
      throw new ApiError("The service does not know this key.");
    });
    proceed();
  }

  function forgetKey() {
    apiKey.forget();
    proceed();
  }

  return [
    h("h1", isNeeded ? "This service needs an API key" : "API key"),
    h(
      "section.card.narrow",
      note(
        "A read key shows fits and prices with them; a write key also starts fits. The key stays in this tab.",
      ),
      form(
        useKey,
        field("Secret", secret),
        h(
          "p.row",
          h("button.primary", "Use this key"),
          apiKey.get() &&
            h("button", { type: "button", onclick: forgetKey }, "Forget the current key"),
        ),
      ),
    ),
  ];
}
