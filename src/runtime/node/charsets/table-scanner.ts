import { characterTable, UNMAPPED } from './character-table.js';
import type { Scanner } from './scanning-decoder.js';

/**
 * The length of the sequence that a non-ASCII `lead` at `start` begins. It may reach past the end of `bytes`.
 * A lead that the bytes after it show to be stray has length 1.
 */
type Measure = (lead: number, bytes: Uint8Array, start: number) => number;

const within = (byte: number | undefined, low: number, high: number): boolean =>
  byte !== undefined && byte >= low && byte <= high;

const measurePair: Measure = (lead) => (within(lead, 0x81, 0xfe) ? 2 : 1);

const measureGb18030: Measure = (lead, bytes, start) => {
  if (!within(lead, 0x81, 0xfe)) return 1;
  if (!within(bytes[start + 1], 0x30, 0x39)) return 2;
  // A byte that has not arrived may still fit.
  return within(bytes[start + 2] ?? 0x81, 0x81, 0xfe) && within(bytes[start + 3] ?? 0x30, 0x30, 0x39) ? 4 : 1;
};

const MEASURES: Record<string, Measure> = {
  big5: measurePair,
  'euc-kr': measurePair,
  gb18030: measureGb18030,
  gbk: measureGb18030,
  shift_jis: (lead) => (within(lead, 0x81, 0x9f) || within(lead, 0xe0, 0xfc) ? 2 : 1),
  'euc-jp': (lead, bytes, start) => {
    if (lead === 0x8f) return within(bytes[start + 1], 0xa1, 0xfe) ? 3 : 2;
    return lead === 0x8e || within(lead, 0xa1, 0xfe) ? 2 : 1;
  },
};

/** Whether a byte begins a longer sequence in a charset. */
export function isLeadByte(byte: number, charset: string): boolean {
  return (MEASURES[charset]?.(byte, Uint8Array.of(byte), 0) ?? 1) > 1;
}

/**
 * Scans a legacy charset that has no shift states. The sequences are cut here because neither Node nor iconv-lite
 * always resumes after a bad one where a browser does, and Node can throw on bad gb18030 that spans chunks.
 */
export function tableScanner(charset: string): Scanner {
  const table = characterTable(charset);
  const measure = MEASURES[charset] ?? (() => 1);
  return (bytes, text, last) => {
    let start = 0;
    while (start < bytes.length) {
      let sequence = bytes[start] ?? 0;
      if (sequence < 0x80) {
        text.add(sequence);
        start++;
        continue;
      }
      const length = measure(sequence, bytes, start);
      if (start + length > bytes.length) {
        if (!last) return start;
        text.add(UNMAPPED);
        break;
      }
      for (let offset = 1; offset < length; offset++) sequence = sequence * 0x100 + (bytes[start + offset] ?? 0);
      const units = table(sequence);
      text.add(units);
      // An ASCII byte that ends a bad sequence is read again, so that a stray lead cannot hide a quote. The digit
      // that ends a well-formed four-byte sequence belongs to it.
      start += units === UNMAPPED && length < 4 && (sequence & 0xff) < 0x80 ? length - 1 : length;
    }
    return bytes.length;
  };
}
