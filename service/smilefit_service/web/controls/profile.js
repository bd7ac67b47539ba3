// A vendor's profile: named, typed or loaded from a file, and saved from a reading.
import { save } from "web/lib/api.js";
import { h } from "web/lib/dom.js";

/** `text` holds the request's `profile`, and the button `chooser` fills it from a saved one. */
export function profileControls() {
  const text = h("textarea", { rows: 1, placeholder: "recognised; or a name, or TOML" });
  const picker = h("input", { type: "file", accept: ".toml,.json" });
  picker.addEventListener("change", async () => {
    text.value = await picker.files[0].text();
    text.dispatchEvent(new Event("input", { bubbles: true }));
    picker.value = "";
  });
  const onclick = () => picker.click();
  return { text, chooser: h("button", { type: "button", onclick }, "Load a profile") };
}

/** For the answer about a file of quotes or positions. */
export function saveProfile({ saved_profile: toml }) {
  const onclick = () => save(new Blob([toml], { type: "application/toml" }), "profile.toml");
  return toml && h("p", h("button", { type: "button", onclick }, "Save as a profile"));
}
