// From quotes to a submitted job.
import { get } from "web/lib/api.js";
import { fill, h, note } from "web/lib/dom.js";
import { fitSettings } from "web/controls/fit-settings.js";
import { markSettings } from "web/controls/marking.js";
import { quoteSource } from "web/controls/quote-source.js";

// Kept between visits, so that trying another model does not mean reading the file again.
let content;

export async function newFitView() {
  const { items: models } = await get("models");
  content ??= build(models);
  return content;
}

function build(models) {
  const tasks = [markSettings(), fitSettings(models)];
  const next = h("div.stack");
  const source = quoteSource((quotes) => {
    for (const task of tasks) task.use(quotes);
    fill(next, quotes && tasks.map((task) => task.element));
  });
  return [
    h(
      "header.title",
      h("h1", "New fit"),
      note("Mark a market from its option quotes, fit a model to them, or rank several."),
    ),
    source.element,
    next,
    source.details,
  ];
}
