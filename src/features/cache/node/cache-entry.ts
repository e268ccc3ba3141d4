import { joinBytes } from '../../../http/bytes.js';
import { CallHeaders } from '../../../http/call-headers.js';

/** It is part of every key and of the disk store's path, so that no version meets what another has stored. */
export const FORMAT = 'rxcall-v1';

/** A stored response. */
export interface CacheEntry {
  readonly status: number;
  readonly statusText: string;
  readonly headers: CallHeaders;
  readonly body: Uint8Array;
  /** When its request left, and when its head arrived. */
  readonly sentAt: number;
  readonly receivedAt: number;
  /** The request fields that it depends on, and a hash of their values and of the credentials. */
  readonly fields: readonly string[];
  readonly selector: string;
}

type Head = Omit<CacheEntry, 'headers' | 'body'> & { format: string; headers: [string, string][]; length: number };

/**
 * One value for all the entries of a URL, so that a store changes them at once: for each, a line of JSON and then its
 * body. Those that do not fit are left out.
 */
export function encodeEntries(entries: readonly CacheEntry[], maxBytes: number): Uint8Array {
  const pieces: Uint8Array[] = [];
  let room = maxBytes;
  for (const { headers, body, ...rest } of entries) {
    const head: Head = { format: FORMAT, ...rest, headers: [...headers], length: body.length };
    const line = Buffer.from(`${JSON.stringify(head)}\n`);
    if (line.length + body.length > room) continue;
    room -= line.length + body.length;
    pieces.push(line, body);
  }
  return joinBytes(pieces);
}

/** Anything that `encodeEntries` did not make holds no entries. The bodies are views of `value`. */
export function decodeEntries(value: unknown): CacheEntry[] {
  if (!ArrayBuffer.isView(value)) return [];
  const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  const entries: CacheEntry[] = [];
  try {
    for (let offset = 0; offset < bytes.length;) {
      const start = bytes.indexOf('\n', offset) + 1;
      const head: unknown = JSON.parse(bytes.toString('utf8', offset, start));
      if (!isHead(head) || start + head.length > bytes.length) return [];
      const { status, statusText, sentAt, receivedAt, fields, selector } = head;
      offset = start + head.length;
      const [headers, body] = [new CallHeaders(head.headers), bytes.subarray(start, offset)];
      entries.push({ status, statusText, headers, body, sentAt, receivedAt, fields, selector });
    }
  } catch {
    return [];
  }
  return entries;
}

function isHead(value: unknown): value is Head {
  const head: Partial<Record<keyof Head, unknown>> = value ?? {};
  return (
    head.format === FORMAT &&
    [head.status, head.length].every((number) => Number.isInteger(number) && Number(number) >= 0) &&
    [head.sentAt, head.receivedAt].every(Number.isFinite) &&
    Array.isArray(head.headers) &&
    Array.isArray(head.fields) &&
    [head.statusText, head.selector, ...(head.fields as unknown[])].every((text) => typeof text === 'string')
  );
}
