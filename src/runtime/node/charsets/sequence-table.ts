import { characterTable, UNMAPPED } from './character-table.js';
import { isLeadByte } from './table-scanner.js';

/** The characters that Big5 holds twice, and that the standard writes with the later sequence. */
const BIG5_LATER = new Set([0x2550, 0x255e, 0x2561, 0x256a, 0x5341, 0x5345]);

const tables = new Map<string, Map<number, number>>();

/** Maps each code point that a legacy charset writes in one or two bytes to that sequence, as a big-endian number. */
export function sequenceTable(charset: string): ReadonlyMap<number, number> {
  let table = tables.get(charset);
  if (!table) tables.set(charset, (table = invert(charset)));
  return table;
}

/** Sequences that the standard reads but never writes, because many receivers do not know them. */
function isReadOnly(first: number, charset: string): boolean {
  if (charset === 'big5') return first >= 0x80 && first < 0xa1; // Hong Kong extensions
  if (charset === 'shift_jis') return first >= 0xed && first <= 0xf9; // Duplicates and user-defined rows
  return charset === 'gb18030' && first === 0x80; // GBK's one-byte euro sign
}

function invert(charset: string): Map<number, number> {
  const characters = characterTable(charset);
  const sequences = new Map<number, number>();
  const add = (sequence: number): void => {
    const units = characters(sequence);
    if (units === UNMAPPED) return;
    const codePoint = String.fromCharCode(units & 0xffff, units >>> 16).codePointAt(0) ?? 0;
    if (!sequences.has(codePoint) || (charset === 'big5' && BIG5_LATER.has(codePoint)))
      sequences.set(codePoint, sequence);
  };
  for (let first = 0; first <= 0xff; first++) {
    if (isReadOnly(first, charset)) continue;
    if (!isLeadByte(first, charset)) add(first);
    else for (let trail = 0x40; trail < 0xff; trail++) add((first << 8) | trail);
  }
  return sequences;
}
