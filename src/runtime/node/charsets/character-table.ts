import { TextDecoder } from 'node:util';
import { loadIconv } from './load-iconv.js';

/**
 * Maps one whole byte sequence, read as a big-endian number, to its one or two UTF-16 code units (the first in the
 * low half), or to `UNMAPPED`. Numbers keep the decoding loops free of allocation.
 */
export type CharacterTable = (sequence: number) => number;

export const UNMAPPED = 0xfffd;

/** Where the source of a table departs from the Encoding Standard. */
const CORRECTIONS: Record<string, (sequence: number) => number | undefined> = {
  'koi8-u': (byte) => (byte === 0xae ? 0x45e : byte === 0xbe ? 0x40e : undefined),
  'windows-874': (byte) => ((byte >= 0xdb && byte <= 0xde) || byte >= 0xfc ? UNMAPPED : undefined),
  'windows-1253': (byte) => (byte === 0xaa ? UNMAPPED : undefined),
  'windows-1255': (byte) => (byte === 0xca ? 0x5ba : undefined),
  'x-user-defined': (byte) => 0xf700 + byte,
  // iconv-lite stops short of the end of the user-defined rows, which map to private use in order.
  shift_jis: (sequence) => {
    const lead = sequence >> 8;
    const trail = sequence & 0xff;
    if (lead < 0xf0 || lead > 0xf9 || trail < 0x40 || trail === 0x7f || trail > 0xfc) return undefined;
    return 0xe000 + (lead - 0xf0) * 188 + trail - (trail < 0x7f ? 0x40 : 0x41);
  },
};

/** Node lacks ISO-8859-16 before version 24, and has other repertoires than the standard for the rest. */
const FROM_ICONV = new Set(['big5', 'euc-jp', 'euc-kr', 'iso-8859-16', 'shift_jis']);

const tables = new Map<string, CharacterTable>();

/** The table of a legacy charset, by its standard name. Entries are looked up when first met, and then kept. */
export function characterTable(charset: string): CharacterTable {
  let table = tables.get(charset);
  if (!table) tables.set(charset, (table = remember(createLookUp(charset))));
  return table;
}

/** The bytes of a sequence, in order. */
export function sequenceBytes(sequence: number): number[] {
  return sequence > 0xff ? [...sequenceBytes(sequence >>> 8), sequence & 0xff] : [sequence];
}

function createLookUp(charset: string): CharacterTable {
  let native: TextDecoder | undefined;
  const decode = (bytes: Buffer): string => {
    if (FROM_ICONV.has(charset)) return loadIconv().decode(bytes, charset);
    // Node's gbk lacks the four-byte sequences, which the standard reads under both names.
    native ??= new TextDecoder(charset === 'gbk' ? 'gb18030' : charset, { ignoreBOM: true });
    // Without `stream`, Node 20 reads windows-1252 as ISO-8859-1.
    return native.decode(bytes, { stream: true }) + native.decode();
  };
  return (sequence) => {
    // Node's ibm866 swaps three control characters.
    if (sequence < 0x80) return sequence;
    const corrected = CORRECTIONS[charset]?.(sequence);
    if (corrected !== undefined) return corrected;
    const text = decode(Buffer.from(sequenceBytes(sequence)));
    return text.includes('\ufffd') ? UNMAPPED : text.charCodeAt(0) | (text.charCodeAt(1) << 16);
  };
}

function remember(lookUp: CharacterTable): CharacterTable {
  const short = new Int32Array(0x10000);
  const long = new Map<number, number>();
  return (sequence) => {
    if (sequence <= 0xffff) return (short[sequence] ||= lookUp(sequence));
    let units = long.get(sequence);
    if (units === undefined) {
      // gb18030 has 1.6 million long sequences, and a server must not be able to make us keep them all.
      if (long.size === 0x4000) long.clear();
      long.set(sequence, (units = lookUp(sequence)));
    }
    return units;
  };
}
