// A map of model minus market volatility, over moneyness and expiry.
import { h } from "web/lib/dom.js";
import { percent, plain, significant, tenor, volPoints } from "web/lib/format.js";
import { COLOURS, around, axis, chart } from "web/charts/chart.js";
import { describeQuote } from "web/charts/smiles.js";

// Red, green, blue and opacity. Small errors fade into the card, whether it is light or dark.
const [BELOW, EVEN, ABOVE] = [
  [45, 120, 205, 1],
  [150, 150, 150, 0.14],
  [210, 50, 55, 1],
];
// Errors smaller than this are rounding, and must not be painted as a pattern.
const LEAST_SCALE = 1e-4;
const WIDEST_CELL = 0.12;

export function residualMap(expiries) {
  const cells = expiries.flatMap(cellsOf);
  // A few wild quotes in the wings would otherwise wash out the colour of all the others.
  const sizes = cells.map((cell) => Math.abs(cell.residual ?? 0)).sort((a, b) => a - b);
  const scale = Math.max(sizes[Math.floor(0.97 * sizes.length)], LEAST_SCALE);
  const dataset = {
    data: cells,
    backgroundColor: ({ raw }) => colour(raw?.residual, scale),
    barPercentage: 0.92,
    categoryPercentage: 1,
    inflateAmount: 0.4,
  };
  const options = {
    indexAxis: "y",
    scales: {
      x: axis(
        "Strike / forward",
        (value) => `${plain(100 * value)}%`,
        around(
          cells.flatMap((cell) => cell.x),
          0.01,
        ),
      ),
      y: {
        labels: expiries.map((_, row) => String(row)),
        grid: { display: false },
        ticks: { callback: (row) => tenor(expiries[row].maturity) },
      },
    },
    plugins: {
      tooltip: {
        callbacks: {
          title: ([{ raw }]) =>
            `${tenor(raw.quote.maturity)} ${plain(raw.quote.strike)} ${raw.quote.type}`,
          label: ({ raw }) => [
            `${volPoints(raw.residual)} vol points at ${percent(raw.moneyness, 1)}`,
            ...describeQuote(raw.quote),
          ],
        },
      },
    },
  };
  const height = Math.min(Math.max(70 + 9 * expiries.length, 260), 700);
  const config = { type: "bar", data: { datasets: [dataset] }, options };
  return [colourKey(scale), chart("Residuals by moneyness and expiry", height, config)];
}

/** Each quote's cell reaches half-way to its neighbours. */
function cellsOf({ quotes, forward }, row) {
  const strikes = [...new Set(quotes.map((quote) => quote.strike))];
  const gaps = strikes.slice(1).map((strike, index) => strike - strikes[index]);
  const places = new Map(strikes.map((strike, index) => [strike, index]));
  return quotes.map((quote) => {
    const place = places.get(quote.strike);
    const [below, above] = [gaps[place - 1] ?? gaps[place], gaps[place] ?? gaps[place - 1]].map(
      (gap) => Math.min(gap ?? Infinity, WIDEST_CELL * forward),
    );
    return {
      x: [Math.max(quote.strike - below / 2, 0) / forward, (quote.strike + above / 2) / forward],
      y: String(row),
      moneyness: quote.strike / forward,
      residual: quote.model_iv == null ? null : quote.model_iv - quote.market_iv,
      quote,
    };
  });
}

function colour(residual, scale) {
  if (residual == null) return COLOURS.market();
  const share = Math.min(Math.abs(residual) / scale, 1);
  const end = residual < 0 ? BELOW : ABOVE;
  return `rgba(${EVEN.map((even, channel) => (even + share * (end[channel] - even)).toFixed(2))})`;
}

function colourKey(scale) {
  const ramp = h("i.ramp");
  ramp.style.background = `linear-gradient(to right, ${[-1, 0, 1].map((end) => colour(end, 1))})`;
  const limit = significant(100 * scale, 2);
  return h(
    "p.legend",
    "Model minus market, in vol points",
    h("span", `≤ −${limit}`, ramp, `≥ +${limit}`),
  );
}
