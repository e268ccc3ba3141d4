import { characterTable, UNMAPPED } from './character-table.js';
import type { Scanner } from './scanning-decoder.js';

type Mode = 'ascii' | 'roman' | 'katakana' | 'jis0208';

const ESCAPE = 0x1b;

/** The mode that the two bytes after an escape select. */
const MODES: Record<number, Mode> = {
  0x2842: 'ascii',
  0x284a: 'roman',
  0x2849: 'katakana',
  0x2440: 'jis0208',
  0x2442: 'jis0208',
};

const isGraphic = (byte: number): boolean => byte >= 0x21 && byte <= 0x7e;

function decodeSingle(byte: number, mode: Mode): number {
  if (mode === 'katakana') return byte >= 0x21 && byte <= 0x5f ? 0xff40 + byte : UNMAPPED;
  if (mode === 'jis0208' || byte > 0x7f || byte === 0x0e || byte === 0x0f) return UNMAPPED;
  if (mode === 'roman') return byte === 0x5c ? 0xa5 : byte === 0x7e ? 0x203e : byte;
  return byte;
}

/** Scans ISO-2022-JP, which iconv-lite lacks and whose errors Node does not treat as the Encoding Standard does. */
export function iso2022JpScanner(): Scanner {
  // EUC-JP holds the same JIS X 0208 pairs, with their high bits set.
  const table = characterTable('euc-jp');
  let mode: Mode = 'ascii';
  let justSwitched = false;
  return (bytes, text, last) => {
    let start = 0;
    for (let byte; (byte = bytes[start]) !== undefined;) {
      const second = bytes[start + 1];
      if (byte === ESCAPE) {
        const third = bytes[start + 2];
        if (!last && (second === undefined || (third === undefined && (second === 0x24 || second === 0x28)))) break;
        const selected = MODES[((second ?? 0) << 8) | (third ?? 0)];
        // Two switches in a row are an error, since they could split a word unseen.
        if (!selected || justSwitched) text.add(UNMAPPED);
        justSwitched = selected !== undefined;
        mode = selected ?? mode;
        start += selected ? 3 : 1;
        continue;
      }
      const isLead = mode === 'jis0208' && isGraphic(byte);
      if (isLead && second === undefined && !last) break;
      justSwitched = false;
      if (isLead && second !== undefined && second !== ESCAPE) {
        text.add(isGraphic(second) ? table((byte << 8) | second | 0x8080) : UNMAPPED);
        start += 2;
      } else {
        text.add(decodeSingle(byte, mode));
        start++;
      }
    }
    if (last) {
      mode = 'ascii';
      justSwitched = false;
    }
    return start;
  };
}
