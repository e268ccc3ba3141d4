import { invalid, messageOf } from '../errors/call-error.js';
import { platform, type Decoder } from '../runtime/platform.js';
import { joinBytes } from './bytes.js';
import { charsetOf } from './media-type.js';

/** A decoder costs more to make than a small body does to decode, and is as new after a whole body. */
let last: { label: string; decoder: Decoder } | undefined;

/** Encodes text for sending. `subject` names it if the charset cannot hold it. */
export function encodeText(text: string, charset = 'utf-8', subject = 'the body'): Uint8Array {
  try {
    return platform.encodeText(text, charset);
  } catch (cause) {
    throw invalid(`${subject} cannot be encoded: ${messageOf(cause)}`, cause);
  }
}

/** Decodes a whole body as a browser does: by its byte-order mark, then its declared charset, then as UTF-8. */
export function decodeText(bytes: Uint8Array, contentType: string | undefined): string {
  const [label, text] = sniff(bytes, contentType);
  if (last?.label !== label) last = { label, decoder: decoderFor(label) };
  return last.decoder.decode(text);
}

/** The same for a body in chunks, split anywhere. Call it without a chunk at the end. */
export function chunkDecoder(contentType: string | undefined): (chunk?: Uint8Array) => string {
  let decoder: Decoder | undefined;
  let start: Uint8Array = new Uint8Array();
  return (chunk) => {
    const options = { stream: chunk !== undefined };
    if (decoder) return decoder.decode(chunk, options);
    if (chunk) start = joinBytes([start, chunk]);
    const mayBeMark = start.length < 3 && (start[0] ?? 0xff) >= 0xef;
    if (chunk && mayBeMark) return '';
    const [label, text] = sniff(start, contentType);
    return (decoder = decoderFor(label)).decode(text, options);
  };
}

function sniff(bytes: Uint8Array, contentType: string | undefined): [label: string, text: Uint8Array] {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return ['utf-8', bytes.subarray(3)];
  if (first === 0xff && second === 0xfe) return ['utf-16le', bytes.subarray(2)];
  if (first === 0xfe && second === 0xff) return ['utf-16be', bytes.subarray(2)];
  return [charsetOf(contentType) ?? 'utf-8', bytes];
}

function decoderFor(label = 'utf-8'): Decoder {
  return platform.createDecoder(label) ?? decoderFor();
}
