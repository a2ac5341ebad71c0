// Numbers and dates for people, written as wording.py writes them.

const NOUN = { D: "day", W: "week", M: "month" }[facts.frequency.unit];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

function numberFormat(options) {
  const { format } = new Intl.NumberFormat("en", options);
  return (value) => (Number.isFinite(value) ? format(value + 0).replace(/^-/, "−") : "–");
}
const whole = numberFormat({ maximumFractionDigits: 0 });
const threeDigits = numberFormat({ maximumSignificantDigits: 3 });
const sixDigits = numberFormat({ maximumSignificantDigits: 6 });
const compact = numberFormat({ minimumSignificantDigits: 4, maximumSignificantDigits: 4, notation: "compact" });
const scientific = numberFormat({ maximumSignificantDigits: 3, notation: "scientific" });
const wholePercent = numberFormat({ style: "percent" });
const finePercent = numberFormat({ style: "percent", minimumFractionDigits: 1 });

function amount(value, large = whole) {
  const size = Math.abs(value);
  if (size >= 1e12 || (size && size < 1e-4)) return scientific(value).replace("E", "e");
  return (size < 100 ? threeDigits : large)(value);
}
/** Curves are float32, whose later digits are noise. */
const curveAmount = (value) => amount(value, Math.abs(value) < 1e7 ? whole : sixDigits);
const percent = (share) => (Math.abs(share) < 0.0995 ? finePercent : wholePercent)(share);
const change = (share) => (Math.abs(share) < 0.005 ? "0%" : (share > 0 ? "+" : "") + wholePercent(share));
const count = (number, noun) => `${amount(number)} ${noun}${number === 1 ? "" : "s"}`;

function periodName(iso) {
  const date = new Date(iso);
  const month = `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  return NOUN === "month" ? month : `${date.getUTCDate()} ${month}`;
}
const datedName = (iso) => (NOUN === "day" ? `${WEEKDAYS[new Date(iso).getUTCDay()]} ` : "") + periodName(iso);

const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const methodName = (node) => facts.methods[node.method] ?? node.method ?? "";
const title = (node) => (node.parent ? node.node : "Whole fleet");

/** A net outflow is what was paid out, less what was paid in. */
const PAID = facts.is_net ? "Net outflow" : "Paid out";
const inCurrency = (text, { currency }) => (currency && text !== "–" ? `${text} ${currency}` : text);

// Unicode has no plain form for these letters, but people type them so.
const PLAIN = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", þ: "th", æ: "ae", œ: "oe", ə: "e", ς: "σ" };

/** For matching what was typed, without case or accents. Going through capitals turns ı into i, and ß into ss. */
function folded(text) {
  const bare = text.normalize("NFKD").replace(/\p{M}/gu, "").toUpperCase().toLowerCase();
  return bare.replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter);
}
