import fc from 'fast-check';
import { createDecoder, encodeText } from '../../../src/runtime/node/charsets/index.js';

const fromHex = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

function decoderFor(label: string) {
  const decoder = createDecoder(label);
  if (!decoder) throw new Error(`No decoder for ${label}`);
  return decoder;
}

function decodeChunks(label: string, chunks: Uint8Array[]): string {
  const decoder = decoderFor(label);
  return chunks.map((chunk) => decoder.decode(chunk, { stream: true })).join('') + decoder.decode();
}

function expectDecoded(label: string, hex: string, text: string): void {
  const bytes = fromHex(hex);
  const oneByOne = Array.from(bytes, (byte) => Uint8Array.of(byte));
  expect(decoderFor(label).decode(bytes)).toBe(text);
  expect(decodeChunks(label, oneByOne)).toBe(text);
}

/** A label, bytes and text, each of which gives the other. */
const BOTH_WAYS: [string, string, string][] = [
  ['utf-8', 'efbbbf e282ac f09f9880', '\ufeff€😀'],
  ['utf-16le', 'fffe 3dd800de', '\ufeff😀'],
  ['utf-16be', 'feff d83dde00', '\ufeff😀'],
  ['windows-1252', '80 81 93 e9', '€\x81“é'],
  ['iso-8859-1', '41 e9 ff', 'Aéÿ'],
  ['iso-8859-9', 'f0 fd', 'ğı'],
  ['us-ascii', '00 41 7f', '\0A\x7f'],
  ['iso-8859-16', 'a4 aa', '€Ș'],
  ['ibm866', '1a 1c 7f 80', '\x1a\x1c\x7fА'],
  ['koi8-u', 'ae be', 'ўЎ'],
  ['windows-1255', 'ca', '\u05ba'],
  ['macintosh', 'db f0', '€\uf8ff'],
  ['x-user-defined', '41 80 ff', 'A\uf780\uf7ff'],
  ['gbk', 'd6d0 80', '中€'],
  ['gb18030', 'a2e3 a6d9 81308130 90308130 8431a437', '€\ufe10\x80\u{10000}\ufffd'],
  ['big5', 'a4a4 a451 f9f9', '中十═'],
  ['euc-kr', 'b0a1 8141', '가갂'],
  ['shift_jis', '1a 5c 82a0 b1 fa40', '\x1a\\あｱⅰ'],
  ['euc-jp', 'a4a2 8eb1', 'あｱ'],
  ['iso-2022-jp', '41 1b2442 2422 1b284a 5c 1b2842', 'Aあ¥'],
];

describe('createDecoder', () => {
  it.each<[string, string, string]>([
    ...BOTH_WAYS,
    [' \tLATIN1\n', '80', '€'],
    ['us-ascii', '80', '€'],
    ['gb2312', '90308130', '\u{10000}'],
    ['big5', '8745 8862', '\u{27267}Ê\u0304'],
    ['shift_jis', 'f040 f9fc', '\ue000\ue757'],
    ['euc-jp', '8fb0a1', '丂'],
    ['iso-2022-jp', '1b2849 31', 'ｱ'],
    ['replacement', '', ''],
  ])('reads %j %s, whole or byte by byte', expectDecoded);

  it.each([
    ['utf-8', 'e282 22', '\ufffd"'],
    ['utf-16le', '3dd8 2200 41', '\ufffd"\ufffd'],
    ['windows-874', 'db fc', '\ufffd\ufffd'],
    ['windows-1253', 'aa', '\ufffd'],
    ['big5', '8140 a4', '\ufffd@\ufffd'],
    ['euc-kr', '815c 81ff', '\ufffd\\\ufffd'],
    ['shift_jis', '8222 a0', '\ufffd"\ufffd'],
    ['euc-jp', '8fb022 8ff3a1', '\ufffd"\ufffd'],
    ['gb18030', '813022', '\ufffd0"'],
    ['gb18030', '81308122', '\ufffd0\ufffd"'],
    ['gb18030', 'fe39fe39 813081', '\ufffd\ufffd'],
    ['iso-2022-jp', '1b22 0e 1b24', '\ufffd"\ufffd\ufffd$'],
    ['iso-2022-jp', '1b2442 1b2842 41', '\ufffdA'],
    ['iso-2022-jp', '1b2442 24 1b2842 41', '\ufffdA'],
    ['iso-2022-kr', '41 42 43', '\ufffd'],
  ])('marks the bad bytes in %s %s, and resumes where a browser does', expectDecoded);

  it.each(['', 'utf-7', 'utf-32', 'cp437', 'constructor', '\xa0utf-8', '\u212aoi8-r'])('does not know %j', (label) => {
    expect(createDecoder(label)).toBeUndefined();
  });

  it('starts afresh once a text has ended', () => {
    const decoder = decoderFor('iso-2022-jp');
    expect(decoder.decode(fromHex('1b2442 24'))).toBe('\ufffd');
    expect(decoder.decode(fromHex('2422'))).toBe('$"');
  });

  it('lets the caller reuse a chunk that ends inside a character', () => {
    const decoder = decoderFor('shift_jis');
    const chunk = fromHex('82');
    decoder.decode(chunk, { stream: true });
    expect(decoder.decode(chunk.fill(0xa0))).toBe('あ');
  });

  it('gives the same text however the bytes are split', () => {
    const label = fc.constantFrom(...BOTH_WAYS.map(([name]) => name));
    const byte = fc.oneof(fc.nat(0xff), fc.constantFrom(0x1b, 0x24, 0x28, 0x30, 0x42, 0x81, 0x8f, 0xa4));
    const chunk = fc.array(byte, { maxLength: 4 }).map((bytes) => Uint8Array.from(bytes));
    fc.assert(
      fc.property(label, fc.array(chunk), (name, chunks) => {
        expect(decodeChunks(name, chunks)).toBe(decoderFor(name).decode(Buffer.concat(chunks)));
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it("reads UTF-8 in chunks as the standard's decoder reads it whole, bad bytes included", () => {
    const byte = fc.constantFrom(0x41, 0x80, 0x9f, 0xa0, 0xbf, 0xc0, 0xc2, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf8, 0xff);
    fc.assert(
      fc.property(fc.array(fc.array(byte, { maxLength: 4 })), (lists) => {
        const chunks = lists.map((list) => Uint8Array.from(list));
        const whole = new TextDecoder('utf-8', { ignoreBOM: true }).decode(Buffer.concat(chunks));
        return decodeChunks('utf-8', chunks) === whole;
      }),
      { numRuns: 2000 },
    );
  });

  it('loads iconv-lite only for a charset that needs it', () => {
    const load = jest.fn(() => jest.requireActual<object>('iconv-lite'));
    jest.resetModules();
    jest.doMock('iconv-lite', load);
    const fresh = jest.requireActual<{ createDecoder: typeof createDecoder }>(
      '../../../src/runtime/node/charsets/index.js',
    );
    for (const label of ['utf-8', 'latin1', 'gbk']) fresh.createDecoder(label)?.decode(fromHex('c3a9'));
    expect(load).not.toHaveBeenCalled();
    fresh.createDecoder('big5')?.decode(fromHex('a4a4'));
    expect(load).toHaveBeenCalledTimes(1);
    jest.dontMock('iconv-lite');
  });
});

describe('encodeText', () => {
  it.each<[string, string, string]>([
    ...BOTH_WAYS,
    ['iso-8859-1', '80', '\x80'],
    ['utf-16', 'fffe 4100', 'A'],
    ['utf-16', 'fffe 4100', '\ufeffA'],
    ['iso-2022-jp', '', ''],
  ])('writes %s %s', (label, hex, text) => {
    expect([...encodeText(text, label)]).toEqual([...fromHex(hex)]);
  });

  it.each([
    ['iso-8859-1', '€', '20AC'],
    ['latin1', '“', '201C'],
    ['iso-8859-9', '€', '20AC'],
    ['tis-620', '€', '20AC'],
    ['us-ascii', 'é', '00E9'],
    ['windows-1253', '\ufffd', 'FFFD'],
    ['gbk', '😀', '1F600'],
    ['gb18030', '\ue5e5', 'E5E5'],
    ['big5', '\u{27267}', '27267'],
    ['shift_jis', '¥', '00A5'],
    ['euc-jp', '丂', '4E02'],
    ['iso-2022-jp', '\x1b', '001B'],
    ['iso-2022-jp', 'ｱ', 'FF71'],
    ['utf-8', '\ud83d', 'D83D'],
  ])('refuses to write in %s the character %j, without quoting the text', (label, character, hex) => {
    const encode = () => encodeText(`secret${character}`, label);
    expect(encode).toThrow(RangeError);
    expect(encode).toThrow(new RangeError(`The charset ${label} cannot hold U+${hex}`));
  });

  it.each(['utf-7', 'iso-2022-kr'])('refuses the charset %s', (label) => {
    expect(() => encodeText('a', label)).toThrow(
      new RangeError(`Cannot encode text in the unsupported charset "${label}"`),
    );
  });

  it('writes any text in gb18030 so that it reads back the same', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'grapheme' }), (text) => {
        expect(decoderFor('gb18030').decode(encodeText(text, 'gb18030'))).toBe(text);
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});
