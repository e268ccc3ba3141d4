import { CallError, invalid, messageOf } from '../errors/call-error.js';
import { runtime, type Decoder } from '../runtime/runtime.js';
import { joinBytes } from './bytes.js';

/** Is told the charset in which some bytes were not valid, and so became U+FFFD. */
export type OnBadBytes = (charset: string) => void;

const REPLACEMENT = '\ufffd';
/** U+FFFD itself, in the charsets that have it: UTF-8, either UTF-16 and GB18030. */
const ENCODED_REPLACEMENTS = [
  [0xef, 0xbf, 0xbd],
  [0xfd, 0xff],
  [0xff, 0xfd],
  [0x84, 0x31, 0xa4, 0x37],
];
/** No engine refuses a string from fewer bytes. */
const SAFE_LENGTH = 2 ** 28;

/** A decoder costs more to make than a small body does to decode, and is as new after a whole body. */
let last: { label: string; decoder: Decoder } | undefined;

/** Encodes text for sending. `subject` names it if the charset cannot hold it. */
export function encodeText(text: string, charset = 'utf-8', subject = 'the body'): Uint8Array {
  try {
    return runtime.encodeText(text, charset);
  } catch (cause) {
    throw invalid(`${subject} cannot be encoded: ${messageOf(cause)}`, cause);
  }
}

/** Decodes a whole body as a browser does: by its byte-order mark, then by `charset`, then as UTF-8. */
export function decodeText(bytes: Uint8Array, charset: string | undefined, onBadBytes?: OnBadBytes): string {
  const [label, content] = sniff(bytes, charset);
  if (last?.label !== label) last = { label, decoder: decoderFor(label) };
  const text = decode(last.decoder, content, false);
  if (onBadBytes && text.includes(REPLACEMENT) && lostBytes(text, content)) onBadBytes(nameOf(label));
  return text;
}

/** The same for a body in chunks, split anywhere. Call it without a chunk at the end. */
export function chunkDecoder(charset: string | undefined, onBadBytes?: OnBadBytes): (chunk?: Uint8Array) => string {
  let decoder: Decoder | undefined;
  let label = '';
  /** Until there is a decoder, all the bytes. Then the last few, in which a character may have begun. */
  let held: Uint8Array = new Uint8Array();
  return (chunk) => {
    let content = chunk ?? new Uint8Array();
    if (!decoder) {
      held = joinBytes([held, content]);
      if (chunk && held.length < 3 && (held[0] ?? 0xff) >= 0xef) return '';
      [label, content] = sniff(held, charset);
      [decoder, held] = [decoderFor(label), new Uint8Array()];
    }
    const text = decode(decoder, content, chunk !== undefined);
    if (onBadBytes && text.includes(REPLACEMENT) && lostBytes(text, joinBytes([held, content]), held.length)) {
      onBadBytes(nameOf(label));
    }
    held = joinBytes([held, content.subarray(-3)]).subarray(-3);
    return text;
  };
}

function sniff(bytes: Uint8Array, charset = 'utf-8'): [label: string, text: Uint8Array] {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return ['utf-8', bytes.subarray(3)];
  if (first === 0xff && second === 0xfe) return ['utf-16le', bytes.subarray(2)];
  if (first === 0xfe && second === 0xff) return ['utf-16be', bytes.subarray(2)];
  return [charset, bytes];
}

function decoderFor(label = 'utf-8'): Decoder {
  return runtime.createDecoder(label) ?? decoderFor();
}

function nameOf(label: string): string {
  return runtime.createDecoder(label) ? label.toUpperCase() : 'UTF-8';
}

/** Past the longest string Node throws, and Chromium gives an empty one. */
function decode(decoder: Decoder, bytes: Uint8Array, stream: boolean): string {
  if (bytes.length < SAFE_LENGTH) return decoder.decode(bytes, { stream });
  let cause: unknown;
  try {
    const text = decoder.decode(bytes, { stream });
    if (text) return text;
  } catch (error) {
    cause = error;
  }
  last = undefined;
  throw new CallError('limit', `the body (${bytes.length} bytes) is too long for a string; stream it`, { cause });
}

/** Whether the text has more U+FFFD than the bytes spell. Only a spelling that ends after `from` counts. */
function lostBytes(text: string, bytes: Uint8Array, from = 0): boolean {
  let lost = 0;
  for (let at = -1; (at = text.indexOf(REPLACEMENT, at + 1)) >= 0;) lost++;
  for (const spelling of ENCODED_REPLACEMENTS) {
    for (let at = -1; (at = bytes.indexOf(spelling[0] ?? 0, at + 1)) >= 0;) {
      if (at + spelling.length > from && spelling.every((byte, index) => bytes[at + index] === byte)) lost--;
    }
  }
  return lost > 0;
}
