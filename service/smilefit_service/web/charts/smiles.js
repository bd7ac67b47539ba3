// The market's implied volatility against the marks or the model, one small chart for each expiry.
import { fill, h } from "web/lib/dom.js";
import { fineShare, percent, plain, significant, tenor, volPoints } from "web/lib/format.js";
import { COLOURS, around, axis, chart, legend } from "web/charts/chart.js";

// A phone has room for one chart in a row.
const [SHOWN_AT_FIRST, MOST_UNFOLDED] = matchMedia("(max-width: 720px)").matches ? [4, 4] : [8, 16];

// The model's curve has points of its own, but only quotes have something to tell.
Chart.Interaction.modes.quote = (drawn, event) => {
  const { x } = Chart.helpers.getRelativePosition(event, drawn);
  const quotes = drawn.getDatasetMeta(0).data.map((element, index) => ({ element, index }));
  const away = ({ element }) => Math.abs(element.x - x);
  return [{ ...quotes.reduce((a, b) => (away(b) < away(a) ? b : a)), datasetIndex: 0 }];
};

export function smiles(expiries, marks) {
  const hasBand = expiries.some((expiry) => expiry.quotes.some((quote) => quote.ask_iv != null));
  const outvoted = new Set(marks?.outvoted);
  const line = marks ? "Marks" : "Model";
  const shown = h("div.stack");
  // A tight spread is thinner than the line, until the smile itself is taken away.
  const flattened = h("input", { type: "checkbox", onchange: show });

  function show() {
    const isFlat = flattened.checked;
    const key = legend([
      ["market", "Market"],
      outvoted.size > 0 && ["outvoted", "Outvoted"],
      ["model", line],
      !isFlat && expiries[0].curves && ["beyond", `${line} beyond the quotes`],
      !isFlat && marks && ["faint", "Model"],
      hasBand && ["band", "Bid to ask"],
      ["forward", "Forward"],
    ]);
    const charts = expiries.map((expiry) => smile(expiry, marks, outvoted, isFlat));
    fill(shown, key, multiples(charts, shown.querySelector("input")?.checked));
  }

  show();
  const label = hasBand ? "Subtract the marks, to see the spreads" : "Subtract the marks";
  return [marks && h("label.switch", flattened, label), shown];
}

export function multiples(charts, all = false) {
  return [h("div.multiples", charts), charts.length > MOST_UNFOLDED && showAllSwitch(charts, all)];
}

/** An index has dozens of expiries, so at first only an even spread of them is shown. */
function showAllSwitch(charts, checked) {
  const step = (charts.length - 1) / (SHOWN_AT_FIRST - 1);
  const first = Array.from({ length: SHOWN_AT_FIRST }, (_, index) => Math.round(index * step));
  const show = (all) =>
    charts.forEach((each, index) => (each.hidden = !all && !first.includes(index)));
  show(checked);
  const box = h("input", { type: "checkbox", checked, onchange: () => show(box.checked) });
  return h("label.switch", box, `Show all ${charts.length} expiries`);
}

function smile(expiry, marks, outvoted, isFlat) {
  const { quotes, curves } = expiry;
  const points = (value, own = quotes) =>
    own.map((quote) => ({
      x: quote.strike,
      y: value(quote) == null ? null : value(quote) - (isFlat ? quote.marked_iv : 0),
    }));
  const curveOf = (name, quoted) =>
    curves && !isFlat
      ? curves.strikes.map((x, index) => ({ x, y: curves[name][index] }))
      : points((quote) => quote[quoted]);
  const band = { borderWidth: 0, backgroundColor: COLOURS.band };
  // A bid below the intrinsic value has no volatility; the band then starts at the market's.
  const bid = (quote) => (quote.ask_iv == null ? null : (quote.bid_iv ?? quote.market_iv));
  const model = curveOf("implied_vols", "model_iv");
  const curve = marks ? curveOf("marked_vols", "marked_iv") : model;
  const isBeyond = ({ p0, p1 }) =>
    p1.parsed.x <= quotes[0].strike || p0.parsed.x >= quotes.at(-1).strike;
  const datasets = [
    {
      label: "Market",
      data: points((quote) => quote.market_iv),
      showLine: false,
      pointRadius: quotes.length > 60 ? 1 : quotes.length > 25 ? 1.8 : 2.8,
      pointBorderWidth: 0,
      backgroundColor: COLOURS.market,
    },
    {
      label: marks ? "Marks" : "Model",
      data: curve,
      borderColor: COLOURS.model,
      borderWidth: 1.8,
      cubicInterpolationMode: "monotone",
      segment: { borderDash: (segment) => (isBeyond(segment) ? [4, 3] : undefined) },
      pointRadius: curve.length === 1 ? 3 : 0,
    },
    { label: "Bid", data: points(bid), ...band },
    { label: "Ask", data: points((quote) => quote.ask_iv), fill: "-1", ...band },
  ];
  const vols = datasets.flatMap(({ data }) => data.map((point) => point.y));
  if (marks) {
    const missed = quotes.filter((quote) => outvoted.has(quote.index));
    datasets.push({
      label: "Outvoted",
      data: points((quote) => quote.market_iv, missed),
      showLine: false,
      pointStyle: "crossRot",
      pointRadius: 6,
      borderColor: COLOURS.loss,
      borderWidth: 2,
      order: -1,
    });
    if (!isFlat) datasets.push(faintModel(model));
  }
  const options = {
    elements: { point: { radius: 0 } },
    interaction: { mode: "quote", intersect: false },
    scales: {
      x: axis(
        null,
        plain,
        around(
          curve.map((point) => point.x),
          0.01,
        ),
      ),
      y: axis(null, (value) => `${plain(100 * value)}%`, around(vols, 0.06)),
    },
    plugins: {
      filler: { drawTime: "beforeDatasetsDraw" },
      tooltip: {
        callbacks: {
          title: ([item]) => item && `${plain(item.raw.x)} ${quotes[item.dataIndex].type}`,
          label: (item) => describeQuote(quotes[item.dataIndex]),
        },
      },
    },
  };
  return expiryFigure("Smile", expiry, aside(expiry, marks), datasets, options);
}

function aside({ maturity, iv_rmse: error }, marks) {
  if (!marks) return `RMSE ${volPoints(error)}`;
  const inside = marks.smiles.find((each) => each.maturity === maturity)?.inside_spread;
  return inside != null && `${fineShare(inside)} inside`;
}

/** The model's line, where it stands behind that of the marks. */
export function faintModel(data) {
  const borderColor = () => `${COLOURS.muted()}99`;
  return { label: "Model", data, borderColor, borderWidth: 1, pointRadius: 0 };
}

/** One expiry's lines over its forward, under a caption. */
export function expiryFigure(subject, expiry, aside, datasets, options) {
  const plugins = [forwardLine(expiry.forward)];
  const config = { type: "line", data: { datasets }, options, plugins };
  const enlarge = h(
    "button.enlarge",
    { title: "Enlarge", "aria-label": "Enlarge", onclick: () => figure.classList.toggle("large") },
    "⤢",
  );
  const figure = h(
    "figure",
    h(
      "figcaption",
      h("strong", tenor(expiry.maturity)),
      expiry.date,
      expiry.held_out && h("span.badge", "held out"),
      h("span.aside", aside),
      enlarge,
    ),
    chart(`${subject} at ${tenor(expiry.maturity)}`, 180, config),
  );
  return figure;
}

export function describeQuote(quote) {
  const line = (label, vol, price) => `${label} ${percent(vol, 2)}, price ${significant(price, 5)}`;
  const lines = [
    line("Market", quote.market_iv, quote.market_price),
    quote.marked_iv != null && line("Marks", quote.marked_iv, quote.marked_price),
    line("Model", quote.model_iv, quote.model_price),
  ].filter(Boolean);
  if (quote.bid == null) return lines;
  return [...lines, line("Bid", quote.bid_iv, quote.bid), line("Ask", quote.ask_iv, quote.ask)];
}

function forwardLine(forward) {
  return {
    id: "forward",
    beforeDatasetsDraw({ ctx, chartArea, scales }) {
      const x = scales.x.getPixelForValue(forward);
      if (x < chartArea.left || x > chartArea.right) return;
      ctx.save();
      ctx.strokeStyle = COLOURS.muted();
      ctx.setLineDash([2, 3]);
      ctx.beginPath();
      ctx.moveTo(x, chartArea.top);
      ctx.lineTo(x, chartArea.bottom);
      ctx.stroke();
      ctx.restore();
    },
  };
}
