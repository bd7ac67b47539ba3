// From quotes to a submitted job.
import { get } from "web/lib/api.js";
import { fill, h, note } from "web/lib/dom.js";
import { fitSettings } from "web/controls/fit-settings.js";
import { quoteSource } from "web/controls/quote-source.js";

// Kept between visits, so that trying another model does not mean reading the file again.
let content;

export async function newFitView() {
  const { items: models } = await get("models");
  content ??= build(models);
  return content;
}

function build(models) {
  const settings = fitSettings(models);
  const next = h("div.stack");
  const source = quoteSource((quotes) => {
    settings.use(quotes);
    fill(next, quotes && settings.element);
  });
  return [
    h(
      "header.title",
      h("h1", "New fit"),
      note("Fit a model to option quotes, or rank several."),
    ),
    source.element,
    next,
    source.details,
  ];
}
