// Parameters with their standard errors and correlations.
import { folded, h, note, table } from "web/lib/dom.js";
import { fixed, significant } from "web/lib/format.js";

const STRONG_CORRELATION = 0.95;

/** `meanings` maps a name to its description. */
export function parameterTable(values, uncertainty, meanings) {
  const names = Object.keys(values);
  const errors = uncertainty.standard_errors;
  const columns = [
    { title: "Name", text: true, lead: true, cell: (name) => h("code", name) },
    { title: "Value", lead: true, cell: (name) => h("strong", significant(values[name], 5)) },
    { title: "Std. error", cell: (name) => significant(errors[name], 2) },
    { title: "Meaning", text: true, wide: true, cell: (name) => h("span.muted", meanings[name]) },
  ];
  return [
    table(columns, names),
    names.some((name) => errors[name] == null) &&
      note("A dash: the parameter is fixed, at a bound, or not determined by the data."),
    correlations(
      names.filter((name) => errors[name] != null),
      uncertainty.correlation,
    ),
  ];
}

export function meaningsOf(model) {
  return Object.fromEntries(model.parameters.map(({ name, description }) => [name, description]));
}

/** "kappa 2.1  rho -0.7", for a cell of a table. */
export function inlineParameters(params) {
  const pairs = Object.entries(params);
  return h(
    "div.inline",
    pairs.map(([name, value]) => h("span", h("span.muted", name), ` ${significant(value)}`)),
  );
}

function correlations(names, matrix) {
  if (names.length < 2) return null;
  const cell = (row, column) => {
    const value = matrix[row]?.[column];
    const isStrong = row !== column && Math.abs(value) >= STRONG_CORRELATION;
    return h(isStrong ? "mark" : "span", fixed(value, 2));
  };
  const columns = names.map((name) => ({ title: name, cell: (row) => cell(row, name) }));
  return folded(
    "Correlations",
    table([{ title: "", text: true, cell: (row) => h("code", row) }, ...columns], names),
  );
}
