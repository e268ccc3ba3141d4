import { CallError } from '../../../errors/call-error.js';
import { TOKEN } from '../../../http/call-headers.js';

/** A head as undici's strict parser takes it, and what it says of the body and the connection. */
export interface RepairedHead {
  readonly text: string;
  readonly status: number;
  readonly protocol: 'http/1.0' | 'http/1.1';
  readonly chunked: boolean;
  /** False where another reader might have put the body's end elsewhere (RFC 9112 §6.3). */
  readonly reusable: boolean;
}

/** The name is as it came, with any space before its colon. */
type Field = [name: string, value: string];

const OTHER_FIELDS = String.raw`(?:(?!content-length:|transfer-encoding:)[\w!#$%&'*+.^\x60|~-]+:[\t -~\x80-\xff]*(?<![ \t])\r\n)*`;
const FRAMING_FIELD = String.raw`(?:content-length: ?\d{1,15}|transfer-encoding: ?(chunked))\r\n`;
const CLEAN = new RegExp(
  String.raw`^HTTP/1\.(?:1|0(?![^]*transfer-encoding)) [2-9]\d\d(?: [\t -~\x80-\xff]*)?\r\n` +
    String.raw`${OTHER_FIELDS}(?:${FRAMING_FIELD}${OTHER_FIELDS})?\r\n$`,
  'i',
);
/** Media servers answer in HTTP's form under the other two names. */
const PROTOCOL = /^(?:HTTP|RTSP|ICE\/)/i;
const STATUS_LINE = /^(?:HTTP|RTSP|ICE)\/(\d)(?:\.(\d))?[ \t]+([1-9]\d\d)(?!\d)([^]*)$/i;
const FRAMING = /content-length|transfer-encoding/i;
const CONTROLS = /[^\t -~\x80-\xff]/g;

/**
 * For a whole, final head that needs no repair, whether it names chunks. Nearly all heads are clean, and this is all
 * that they cost.
 */
export function cleanHead(head: string): 'chunked' | 'plain' | undefined {
  const match = CLEAN.exec(head);
  if (!match || !head.startsWith('HTTP')) return undefined;
  return match[1] ? 'chunked' : 'plain';
}

/** Throws unless a response can begin with these four characters. */
export function checkStart(start: string): void {
  if (!PROTOCOL.test(start)) throw unreadable('STATUS_LINE', 'the response is not HTTP');
}

/**
 * Rewrites a head, given as latin1 with its blank line, by RFC 9112 and, where that leaves a choice, as Chromium reads
 * it. Throws if it is past repair, or leaves a doubt about where the body ends. No error quotes it: it may hold secrets.
 */
export function repairHead(head: string, isBodiless?: (status: number) => boolean): RepairedHead {
  const [statusLine = '', ...lines] = linesOf(head);
  const [, major, minor, code, rest = ''] = STATUS_LINE.exec(statusLine) ?? [];
  if (!code) throw unreadable('STATUS_LINE', "the response's status line is not valid");
  const status = Number(code);
  if (status === 101) throw unreadable('STATUS_LINE', 'the server switched protocols, which was not asked for');
  const version = major === '0' || (major === '1' && (minor ?? '0') === '0') ? '1.0' : '1.1';
  // The reason may follow with no space, as in "200OK" and "401.2 Unauthorized".
  const reason = rest && rest.replace(CONTROLS, ' ').replace(/^[ \t]?/, ' ');
  const first = `HTTP/${version} ${code}${reason}\r\n`;
  const protocol = `http/${version}` as const;
  // An interim response has no body, whatever it says.
  if (status < 200) return { text: `${first}\r\n`, status, protocol, chunked: false, reusable: true };

  const fields = fieldsOf(lines);
  const hasBody = !isBodiless?.(status);
  const { framing, codings, chunked, certain } = framingOf(fields, !hasBody);
  // With nothing else to mark the body's end, a line that is no header may be what is left of its length.
  if (hasBody && framing.length === 0 && lines.some((line) => !isBlank(line[0]) && !line.includes(':')))
    throw brokenLine();
  const place = fields.findIndex(isFraming);
  const kept = fields.flatMap((field, index) => (index === place ? framing : isFraming(field) ? [] : [field]));
  // Whatever else was applied to the body is undone, or left in sight, as a content coding is.
  if (codings.length > 0) kept.push(['Content-Encoding', codings.join(', ')]);
  const text = first + write(kept);
  return { text, status, protocol, chunked, reusable: certain && !(chunked && version === '1.0') };
}

/** The same for the fields after a chunked body, which have no say in its length (RFC 9110 §6.5.1). */
export function repairTrailers(trailers: string): string {
  return write(fieldsOf(linesOf(trailers)).filter((field) => !isFraming(field)));
}

/** §2.2: LF alone may end a line. */
function linesOf(text: string): string[] {
  if (text.includes('\0')) throw unreadable('HEADER', "the response's head has a NUL byte");
  const lines = text.split(/\r?\n/).slice(0, -2);
  if (lines.some(turnsOnLoneReturn)) throw brokenLine();
  return lines;
}

/** §2.2 makes a lone CR a space, but some take it for the end of a line. They would see another body here. */
function turnsOnLoneReturn(line: string): boolean {
  const place = line.indexOf('\r');
  return place >= 0 && (FRAMING.test(line.slice(place)) || /^\r+$/.test(line));
}

function fieldsOf(lines: readonly string[]): Field[] {
  const fields: Field[] = [];
  let last: Field | undefined;
  for (const line of lines) {
    const colon = line.indexOf(':');
    const name = line.slice(0, Math.max(colon, 0));
    const isFolded = isBlank(line[0]);
    // §5.2
    if (isFolded && last) last[1] += ` ${trim(line)}`;
    else if (!isFolded && TOKEN.test(trim(name))) fields.push((last = [name, trim(line.slice(colon + 1))]));
    else if (FRAMING.test(colon < 0 ? line : name)) throw brokenLine();
    // What is no field is passed over, and so is all that is folded under it.
    else last = undefined;
  }
  return fields;
}

/** §6.3: the one field, if any, that tells undici where the body ends, and the codings other than chunked. */
function framingOf(
  fields: readonly Field[],
  isBodiless: boolean,
): {
  framing: Field[];
  codings: string[];
  chunked: boolean;
  certain: boolean;
} {
  const declared = listOf(fields, 'content-length');
  // Where there can be no body, a length such as -1 leaves no doubt.
  const lengths = isBodiless ? declared.filter((value) => /^\d+$/.test(value)) : declared;
  const listed = listOf(fields, 'transfer-encoding');
  const codings = listed.filter((coding) => coding !== '' && coding !== 'identity');
  const chunked = codings.includes('chunked');
  // A proxy may repeat "chunked" without applying it again.
  while (codings.at(-1) === 'chunked') codings.pop();
  if (codings.some((coding) => coding.includes('chunk') || !TOKEN.test(coding))) {
    throw unreadable('TRANSFER_ENCODING', "the response's Transfer-Encoding is not valid, or does not end in chunked");
  }
  if (codings.length > 0 && lengths.length > 0 && !chunked) {
    throw unreadable('TRANSFER_ENCODING', 'the response has both a Content-Length and a transfer coding with no end');
  }

  const framing: Field[] = [];
  if (chunked) framing.push(['Transfer-Encoding', 'chunked']);
  else if (lengths.length > 0) framing.push(['Content-Length', String(oneLength(lengths))]);
  const isSpaced = fields.some((field) => isFraming(field) && !TOKEN.test(field[0]));
  const isOdd = isSpaced || lengths.length < declared.length || (listed.length > 0 && lengths.length > 0);
  return { framing, codings, chunked, certain: !isOdd };
}

/** RFC 9110 §8.6: the same length may be repeated. */
function oneLength(values: readonly string[]): number {
  const lengths = values.map((value) => (/^\d+$/.test(value) ? Number(value) : NaN));
  if (!lengths.every(Number.isSafeInteger)) throw unreadable('LENGTH', "the response's Content-Length is not a length");
  const [length = 0, other] = new Set(lengths);
  if (other !== undefined) throw unreadable('LENGTH', `the response has two Content-Lengths, ${length} and ${other}`);
  return length;
}

function listOf(fields: readonly Field[], wanted: string): string[] {
  return fields
    .filter(([name]) => trim(name).toLowerCase() === wanted)
    .flatMap(([, value]) => value.toLowerCase().split(',').map(trim));
}

function isFraming([name]: Field): boolean {
  return /^(content-length|transfer-encoding)$/i.test(trim(name));
}

function write(fields: readonly Field[]): string {
  return `${fields.map(([name, value]) => `${trim(name)}: ${trim(value.replace(CONTROLS, ' '))}\r\n`).join('')}\r\n`;
}

/** String's own would also take off bytes of UTF-8, and a pattern is quadratic in a long run of spaces. */
function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}

function isBlank(character: string | undefined): boolean {
  return character === ' ' || character === '\t' || character === '\r';
}

function brokenLine(): CallError {
  return unreadable('HEADER', "a broken line in the response's head leaves a doubt about where its body is");
}

function unreadable(part: 'STATUS_LINE' | 'HEADER' | 'LENGTH' | 'TRANSFER_ENCODING', problem: string): CallError {
  return new CallError('network', problem, { code: `ERR_RESPONSE_${part}` });
}
