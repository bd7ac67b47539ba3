// Takes a quote file or the bundled example, and asks about whatever the file leaves open.
import { get, post } from "web/lib/api.js";
import { card, fill, h, note } from "web/lib/dom.js";
import { failure, form } from "web/lib/forms.js";
import { fileOptions } from "web/controls/file-options.js";
import { saveProfile } from "web/controls/profile.js";
import { inlineFigures, quoteSetDetails, quoteSetFigures } from "web/controls/quote-summary.js";

/** `onQuotes` gets {fields, underlying, filename, body}, or null. The fields go in a request. */
export function quoteSource(onQuotes) {
  const outcome = h("div.stack");
  const details = h("div.stack");
  let latest;

  /** Shows what `load` resolves to, unless another source was chosen in the meantime. */
  async function show(name, load) {
    const turn = (latest = Symbol());
    onQuotes(null);
    fill(details);
    fill(outcome, h("p.note", { role: "status" }, `Reading ${name}…`));
    const {
      quotes = null,
      content,
      more,
    } = await load().catch((error) => ({ content: failure(error) }));
    if (turn !== latest) return;
    fill(outcome, h("h3", name), content);
    fill(details, more);
    onQuotes(quotes);
  }

  function readFile(file, options = fileOptions()) {
    const again = (columns, asked) =>
      form(() => readFile(file, options), options.layout(columns, asked));
    return show(file.name, async () => {
      const request = await requestIn(file);
      if (request) return asGiven(request, file.name);
      const body = options.formData();
      body.set("file", file);
      try {
        const read = await post("quote-sets", body);
        const quotes = { fields: { quote_set: read.id }, underlying: read.underlying, body };
        const content = [quoteSetFigures(read), again(read.columns), saveProfile(read)];
        return { quotes, content, more: quoteSetDetails(read) };
      } catch (error) {
        if (options.has(error.field)) return { content: again(error.columns, error) };
        return { content: [failure(error), again(error.columns)] };
      }
    });
  }

  function useExample() {
    show("The DAX example", async () => asGiven(await get("examples/dax"), "dax.json"));
  }

  return { element: card("Quotes", dropTarget(readFile, useExample), outcome), details };
}

/** The body of a calibration, if that is what the file holds. */
async function requestIn(file) {
  if (!file.name.toLowerCase().endsWith(".json")) return null;
  const body = await new Response(file).json().catch(() => null);
  return body?.market?.spot > 0 && Array.isArray(body.quotes) ? body : null;
}

/** A request's market and quotes need no reading, and the reader would not keep its curves. */
function asGiven({ market, quotes, underlying }, filename) {
  return {
    // Its model and settings are left behind, since the page's controls choose those.
    quotes: { fields: { market, quotes }, underlying, filename },
    content: inlineFigures(market, quotes),
  };
}

function dropTarget(onFile, onExample) {
  const take = ([file]) => file && onFile(file);
  const chooser = h("input", { type: "file", hidden: true });
  chooser.addEventListener("change", () => {
    take(chooser.files);
    // So that choosing the same file again, perhaps corrected, counts as a change.
    chooser.value = "";
  });
  const target = h(
    "div.drop",
    {
      ondragover: () => target.classList.add("over"),
      ondragleave: () => target.classList.remove("over"),
      ondrop: (event) => {
        target.classList.remove("over");
        take(event.dataTransfer.files);
      },
    },
    h(
      "div",
      h("strong", "Drop a quote file here"),
      note("CSV, Excel, JSON, XML or Parquet, as the exchange or vendor gives it"),
    ),
    h(
      "p.row",
      h("button", { onclick: () => chooser.click() }, "Choose a file"),
      h("button", { onclick: onExample }, "Use the DAX example"),
    ),
    chooser,
  );
  return target;
}
