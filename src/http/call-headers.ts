import { invalid } from '../errors/call-error.js';
import { classOf, hasMethod } from '../errors/check-options.js';
import { parseHttpDate } from './http-date.js';
import { inspect, redactHeader } from './redact.js';

/** One value, or a list that repeats the name. `undefined` removes the header; `null` also keeps rxcall's own out. */
export type HeaderValue = string | number | boolean | readonly string[] | undefined | null;

/** A record, `[name, value]` pairs, CallHeaders or the platform's Headers. */
export type CallHeadersInit = Readonly<Record<string, HeaderValue>> | Iterable<readonly [string, HeaderValue]>;

/** @internal The name is in lower case; the spelling is what goes on the wire, as some servers mind. */
export type HeaderLine = readonly [name: string, value: string, spelling?: string];

/** RFC 9110 §5.6.2. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
/** RFC 9110 §5.5. */
export const FIELD_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

const NONE: readonly never[] = [];

/** Immutable, case-insensitive, ordered and multi-valued headers. Iteration gives names in lower case. */
export class CallHeaders implements Iterable<[string, string]> {
  #lines: readonly HeaderLine[] = NONE;
  /** The names that were set to `null`. */
  #declined: readonly string[] = NONE;

  /** Throws on a name or value that HTTP cannot carry. */
  constructor(init?: CallHeadersInit) {
    if (init instanceof CallHeaders) {
      this.#lines = init.#lines;
      this.#declined = init.#declined;
    } else if (init !== undefined) {
      const entries = entriesOf(init);
      this.#lines = toLines(entries);
      for (const [name, value] of entries) if (value === null) this.#declined = [...this.#declined, name.toLowerCase()];
    }
  }

  /** @internal Whether it has its private fields, which a logger's copy lacks. */
  static isWhole(value: object): boolean {
    return #lines in value;
  }

  /** @internal Takes lines that are known to be valid. */
  static of(lines: readonly HeaderLine[]): CallHeaders {
    const headers = new CallHeaders();
    headers.#lines = lines;
    return headers;
  }

  /** @internal */
  get lines(): readonly HeaderLine[] {
    return this.#lines;
  }

  /** The value, with repeats joined by commas. Use `getAll` for Set-Cookie. */
  get(name: string): string | undefined {
    const wanted = name.toLowerCase();
    let found: string | undefined;
    for (const line of this.#lines) {
      if (line[0] === wanted) found = found === undefined ? line[1] : `${found}, ${line[1]}`;
    }
    return found;
  }

  /** Each value of a repeated header, in order. */
  getAll(name: string): string[] {
    const wanted = name.toLowerCase();
    return this.#lines.filter((line) => line[0] === wanted).map((line) => line[1]);
  }

  /** The value as a date, or `undefined` if it is not an HTTP date. */
  getDate(name: string): Date | undefined {
    return parseHttpDate(this.get(name));
  }

  /** Whether there is a header of this name. */
  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** A copy in which this is the name's only value. */
  set(name: string, value: HeaderValue): CallHeaders {
    return this.merge([[name, value]]);
  }

  /** A copy with one more value for the name. */
  append(name: string, value: HeaderValue): CallHeaders {
    return this.withLines([...this.#lines, ...toLines([[name, value]])]);
  }

  /** A copy without the name. */
  delete(name: string): CallHeaders {
    return this.set(name, undefined);
  }

  /** @internal A copy in which each name in `changes` has only the values given there. */
  merge(changes: CallHeadersInit | undefined): CallHeaders {
    if (changes === undefined) return this;
    const entries = changes instanceof CallHeaders ? changes : entriesOf(changes);
    const merged = new CallHeaders(entries);
    const replaced = new Set(merged.#declined);
    for (const [name] of entries) replaced.add(name.toLowerCase());
    merged.#lines = this.#lines.filter(([name]) => !replaced.has(name)).concat(merged.#lines);
    if (this.#declined.length > 0)
      merged.#declined = this.#declined.filter((name) => !replaced.has(name)).concat(merged.#declined);
    return merged;
  }

  /** @internal A copy with these lines, which are known to be valid. */
  withLines(lines: readonly HeaderLine[]): CallHeaders {
    const copy = new CallHeaders(this);
    copy.#lines = lines;
    return copy;
  }

  /** @internal Whether this name, in lower case, was set to `null`: rxcall must then add no such header of its own. */
  declines(name: string): boolean {
    return this.#declined.includes(name);
  }

  *[Symbol.iterator](): Iterator<[string, string]> {
    for (const [name, value] of this.#lines) yield [name, value];
  }

  /** What logs show: secret values are hidden. */
  toJSON(): Record<string, string> {
    const joined = new Map<string, string>();
    for (const [name, value] of this.#lines) {
      const before = joined.get(name);
      joined.set(name, before === undefined ? value : `${before}, ${value}`);
    }
    return Object.fromEntries([...joined].map(([name, value]) => [name, redactHeader(name, value)]));
  }

  /** @internal */
  [inspect](): object {
    return this.toJSON();
  }
}

/** The pairs of a record or an iterable. */
export function entriesOf<T>(
  init: Readonly<Record<string, T>> | Iterable<readonly [string, T]>,
  what = 'headers',
): (readonly [string, T])[] {
  if (typeof init === 'object' && hasMethod(init, Symbol.iterator)) {
    const pairs = [...(init as Iterable<readonly [string, T]>)];
    if (pairs.every((pair: unknown) => Array.isArray(pair) && pair.length === 2 && typeof pair[0] === 'string')) {
      return pairs;
    }
  } else if (classOf(init) === 'Object') {
    return Object.entries(init);
  }
  throw invalid(`${what} must be a record or [name, value] pairs`);
}

function toLines(entries: readonly (readonly [string, HeaderValue])[]): HeaderLine[] {
  const lines: HeaderLine[] = [];
  for (const [name, values] of entries) {
    // A pasted "Name: value" line may hold a secret, so the message stops at the colon.
    if (!TOKEN.test(name)) throw invalid(`${JSON.stringify(name.replace(/:.+/s, ':'))} is not a valid header name`);
    for (const value of Array.isArray(values) ? (values as unknown[]) : [values]) {
      if (value === undefined || value === null) continue;
      if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') {
        throw invalid(`header "${name}" must be a string, a number or a list of strings`);
      }
      if (!FIELD_VALUE.test(String(value))) {
        throw invalid(`header "${name}" has a line break, or another character that HTTP cannot carry; encode it`);
      }
      lines.push([name.toLowerCase(), String(value), name]);
    }
  }
  return lines;
}
