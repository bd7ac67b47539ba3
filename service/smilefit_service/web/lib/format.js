// Numbers and dates as text. A missing value is a dash.

const DASH = "–";
const DAYS_A_YEAR = 365;

export function significant(value, digits = 4) {
  if (value == null) return DASH;
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e9) return value.toExponential(digits - 1);
  return size >= 10 ** digits - 1 ? value.toFixed(0) : value.toPrecision(digits);
}

/** Without trailing zeros, as for a strike. */
export function plain(value) {
  return value == null ? DASH : String(Number(value.toPrecision(7)));
}

export function fixed(value, decimals) {
  return value == null ? DASH : value.toFixed(decimals);
}

export function count(value) {
  return value.toLocaleString("en-US");
}

export function percent(value, decimals = 0) {
  return value == null ? DASH : `${(100 * value).toFixed(decimals)}%`;
}

/** Only all is 100%. */
export function share(part) {
  return percent(part && Math.min(part, part < 1 ? 0.99 : 1));
}

/** The same to a tenth of a percent, since marks miss few quotes. */
export function fineShare(part) {
  return percent(part && Math.min(part, part < 1 ? 0.999 : 1), 1);
}

export function money(value) {
  const cents = { minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "negative" };
  return value == null ? DASH : value.toLocaleString("en-US", cents);
}

/** A difference of volatilities: 0.01 is one point. */
export function volPoints(value) {
  return value == null ? DASH : (100 * value).toFixed(3);
}

export function tenor(maturity) {
  const days = maturity * DAYS_A_YEAR;
  if (days >= DAYS_A_YEAR) return `${maturity.toFixed(2)}y`;
  return `${Number(days.toFixed(days < 1 ? 2 : 1))}d`;
}

/** An ISO date as it is, and an ISO time to the minute with the zone that it was given in. */
export function moment(iso) {
  if (!iso) return DASH;
  return iso
    .replace(/T(\d\d:\d\d)[:.\d]*/, " $1 ")
    .replace(/ (Z|\+00:00)$/, " UTC")
    .replace(/ ([+-])0?(\d+)(?::00|(:\d\d))$/, " UTC$1$2$3")
    .trim();
}

export function capitalised(word) {
  return word[0].toUpperCase() + word.slice(1);
}

export function words(name) {
  return name.replaceAll("_", " ");
}
