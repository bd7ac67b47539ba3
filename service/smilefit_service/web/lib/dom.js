// Builds elements. Strings always become text nodes, so nothing a user wrote is read as markup.
import { moment } from "web/lib/format.js";

/** h("a.button", {href}, "text", child): a tag with classes, optional attributes, and children. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false)
      element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, content);
}

/** Replaces an element's children. Null, false and "" are skipped, and lists are flattened. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export function card(title, ...content) {
  return h("section.card", { "aria-label": title }, h("h2", title), content);
}

export function note(...content) {
  return h("p.note", content);
}

/**
 * Columns are {title, cell: (row, index) => content}, with `text: true` for words. If any has
 * `lead: true`, a narrow screen shows each row as a block headed by those; `wide` takes a line.
 * A narrow screen leaves out a `spare` one.
 */
export function table(columns, rows) {
  const style = ({ text, lead, wide, spare }) =>
    [!text && ".number", lead && ".lead", wide && ".wide", spare && ".spare"]
      .filter(Boolean)
      .join("");
  const header = columns.map((column) => h(`th${style(column)}`, { scope: "col" }, column.title));
  const cells = (row, index) =>
    columns.map((column) =>
      h(`td${style(column)}`, { "data-title": column.title }, [column.cell(row, index)]),
    );
  return h(
    columns.some((column) => column.lead) ? "div.scroll.records" : "div.scroll",
    h(
      "table",
      h("thead", h("tr", header)),
      h(
        "tbody",
        rows.map((row, index) => h("tr", cells(row, index))),
      ),
    ),
  );
}

/** Headline figures, from [label, value, unit] triples. A null value is left out. */
export function figures(triples) {
  const shown = triples.filter(([, value]) => value != null);
  return h(
    "dl.figures",
    shown.map(([label, value, unit]) =>
      h("div", h("dt", label), h("dd", value, unit && h("small", ` ${unit}`))),
    ),
  );
}

export function unbroken(text) {
  return text && h("span.unbroken", text);
}

/** For a narrow column, where a line may break only between the two. */
export function dayAndTime(iso) {
  const [day, ...time] = moment(iso).split(" ");
  return [unbroken(day), time.length > 0 && " ", unbroken(time.join(" "))];
}

export function bullets(sentences) {
  return h(
    "ul",
    sentences.map((sentence) => h("li", sentence)),
  );
}

export function folded(summary, ...content) {
  return h("details", h("summary", summary), content);
}
