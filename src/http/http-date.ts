const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

/** RFC 9110 §5.6.7: the preferred form, RFC 850's and asctime's. Case does not count (RFC 9111 §4.2). */
const FORMS = [
  /^(mon|tue|wed|thu|fri|sat|sun), (?<day>\d\d) (?<month>\w+) (?<year>\d{4}) (?<time>\S+) gmt$/,
  /^(mon|tues|wednes|thurs|fri|satur|sun)day, (?<day>\d\d)-(?<month>\w+)-(?<year>\d\d) (?<time>\S+) gmt$/,
  /^(mon|tue|wed|thu|fri|sat|sun) (?<month>\w+) (?<day>[ \d]\d) (?<time>\S+) (?<year>\d{4})$/,
];
/** 60 is a leap second. */
const TIME = /^([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)$/;

/** Reads HTTP's three date forms, and no other. `Date.parse` would take "0", or 31 February, for a date. */
export function parseHttpDate(text = ''): Date | undefined {
  const fields = FORMS.map((form) => form.exec(text.toLowerCase())?.groups).find(Boolean);
  const { day, month = '', year = '', time = '' } = fields ?? {};
  const [, hours, minutes, seconds] = TIME.exec(time) ?? [];
  const date = new Date(0);
  date.setUTCFullYear(fullYear(year), MONTHS.indexOf(month), Number(day));
  // A day that its month lacks has rolled over into another.
  if (!hours || MONTHS[date.getUTCMonth()] !== month) return undefined;
  date.setUTCHours(Number(hours), Number(minutes), Number(seconds));
  return date;
}

/** A two-digit year is at most 50 years ahead. */
function fullYear(digits: string): number {
  const latest = new Date().getUTCFullYear() + 50;
  return digits.length === 2 ? latest - ((latest - Number(digits)) % 100) : Number(digits);
}
