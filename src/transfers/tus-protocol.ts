// The rules of tus 1.0.0 that need no I/O.

import type { CallResponse } from '../messages/call-response.js';
import { CallError } from '../errors/call-error.js';
import { isRecord, type Rule } from '../errors/check-options.js';
import { toBase64 } from '../http/bytes.js';

export const TUS_HEADERS = { 'tus-resumable': '1.0.0' };

export type Metadata = Readonly<Record<string, string | undefined>>;

export const someMetadata: Rule = [
  'a record of strings, whose keys are ASCII without spaces or commas',
  (value) =>
    isRecord(value) &&
    !(Symbol.iterator in value) &&
    Object.entries(value).every(
      ([key, text]) => /^[!-+\--~]+$/.test(key) && (text === undefined || typeof text === 'string'),
    ),
];

/** The Upload-Metadata header, which must be left out if it would be empty. */
export function encodeMetadata(metadata: Metadata): string | undefined {
  const pairs = Object.entries(metadata).flatMap(([key, text]) => {
    if (text === undefined) return [];
    return text === '' ? [key] : [`${key} ${toBase64(new TextEncoder().encode(text))}`];
  });
  return pairs.join(',') || undefined;
}

/** An error for an answer that the protocol does not allow. */
export function breach({ request }: CallResponse, problem: string): CallError {
  return new CallError('validation', problem, { request });
}

/** The Upload-Offset of an answer, which must be from `least` to `most`. */
export function offsetOf(response: CallResponse, least: number, most: number): number {
  const text = response.headers.get('upload-offset') ?? '';
  if (!/^\d+$/.test(text)) throw breach(response, missing('Upload-Offset'));
  const offset = Number(text);
  if (offset >= least && offset <= most) return offset;
  throw breach(response, `the server's Upload-Offset is ${offset}, where it must be from ${least} to ${most}`);
}

/** The URL of the upload that the server has just created. */
export function locationOf(response: CallResponse): string {
  const location = response.headers.get('location');
  const url = location ? resolve(location, response.url) : undefined;
  if (!url) throw breach(response, missing('Location'));
  const { redirects } = response.request.options;
  const mayDowngrade = typeof redirects === 'object' && redirects.crossProtocol === 'any';
  if (url.protocol === 'http:' && response.url.startsWith('https:') && !mayDowngrade) {
    const problem = "the upload's Location is http, not https; to allow that, set redirects.crossProtocol to 'any'";
    throw new CallError('redirect', problem, { request: response.request });
  }
  return url.href;
}

/** Gives `undefined` for anything but an http or https URL. */
export function resolve(url: string | URL, base?: string): URL | undefined {
  try {
    const resolved = new URL(url, base);
    return /^https?:$/.test(resolved.protocol) ? resolved : undefined;
  } catch {
    return undefined;
  }
}

function missing(header: string): string {
  return `the answer has no valid ${header}; the server must speak tus 1.0 and, for a browser, expose that header`;
}
