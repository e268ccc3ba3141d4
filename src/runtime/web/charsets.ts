// Jest's jsdom has neither TextEncoder nor TextDecoder, so there UTF-8 goes by way of percent-encoding.

import { CallError } from '../../errors/call-error.js';
import { pageAddress } from '../page-address.js';
import type { Decoder } from '../runtime.js';

const UTF_8 = /^utf-?8$/i;

export function encodeText(text: string, charset: string): Uint8Array {
  if (!UTF_8.test(charset)) {
    throw new Error(`${pageAddress() ? 'a browser' : 'this runtime'} cannot use charset ${charset}`);
  }
  if (typeof TextEncoder === 'function') return new TextEncoder().encode(text);
  // Half a surrogate pair would throw.
  const units = encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd')).match(/%..|./g) ?? [];
  return Uint8Array.from(units, (unit) => (unit[1] ? parseInt(unit.slice(1), 16) : unit.charCodeAt(0)));
}

export function createDecoder(label: string): Decoder | undefined {
  if (typeof TextDecoder !== 'function') return percentDecoder(label);
  try {
    return new TextDecoder(label, { ignoreBOM: true });
  } catch {
    return undefined;
  }
}

function percentDecoder(label: string): Decoder {
  let held = '';
  return {
    decode(bytes, options) {
      let text = held;
      for (const byte of bytes ?? []) text += `%${byte.toString(16).padStart(2, '0')}`;
      // Plain ASCII is the same in other charsets. The zero bytes of UTF-16 and the escapes of ISO-2022 are not.
      if (!UTF_8.test(label) && /%([89a-f]|00|1b)/.test(text)) {
        throw new CallError('decode', `charset ${label} needs TextDecoder`);
      }
      // The last character may go on in the next chunk.
      held = (options?.stream && /%[c-f].(%[89ab].){0,2}$/.exec(text)?.[0]) || '';
      return new URLSearchParams(`=${text.slice(0, text.length - held.length)}`).get('') ?? '';
    },
  };
}
