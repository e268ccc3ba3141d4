import { TextDecoder } from 'node:util';
import { UNMAPPED } from './character-table.js';
import { iso2022JpScanner } from './iso-2022-jp-scanner.js';
import { resolveLabel } from './resolve-label.js';
import { type Decoder, type Scanner, scanningDecoder } from './scanning-decoder.js';
import { tableScanner } from './table-scanner.js';
import { utf8Decoder } from './utf8-decoder.js';

/**
 * A streaming decoder that reads a charset as a browser does, or `undefined` for an unknown label. Bad bytes give
 * U+FFFD. A byte order mark is kept, as U+FEFF.
 */
export function createDecoder(label: string): Decoder | undefined {
  const charset = resolveLabel(label);
  switch (charset) {
    case undefined:
      return undefined;
    case 'utf-8':
      return utf8Decoder();
    case 'utf-16le':
    case 'utf-16be':
      return new TextDecoder(charset, { ignoreBOM: true });
    case 'iso-2022-jp':
      return scanningDecoder(iso2022JpScanner());
    case 'replacement':
      return scanningDecoder(replacementScanner());
    default:
      return scanningDecoder(tableScanner(charset));
  }
}

/** The standard reads a whole text as one error in the charsets that can disguise markup. */
function replacementScanner(): Scanner {
  let reported = false;
  return (bytes, text, last) => {
    if (bytes.length && !reported) text.add(UNMAPPED);
    reported = !last && (reported || bytes.length > 0);
    return bytes.length;
  };
}
