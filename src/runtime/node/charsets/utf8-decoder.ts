import { TextDecoder } from 'node:util';
import type { Decoder } from './scanning-decoder.js';

const NOTHING: Uint8Array = new Uint8Array();

/**
 * Once it has been asked to stream, Node's decoder goes through ICU, and gives wide strings that are slow to parse too.
 * So this holds back an unfinished character itself. A cut before a lead byte never changes the result.
 */
export function utf8Decoder(): Decoder {
  const whole = new TextDecoder('utf-8', { ignoreBOM: true });
  let held = NOTHING;
  return {
    decode(chunk = NOTHING, { stream = false } = {}) {
      const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      const end = stream ? endOfFinished(bytes) : bytes.length;
      held = end < bytes.length ? Uint8Array.from(bytes.subarray(end)) : NOTHING;
      return whole.decode(held === NOTHING ? bytes : bytes.subarray(0, end));
    },
  };
}

function endOfFinished(bytes: Uint8Array): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    // A lead byte starts with as many ones as its character has bytes.
    if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
    if (byte < 0x80) break;
  }
  return bytes.length;
}
