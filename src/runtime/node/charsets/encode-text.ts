import { characterTable, sequenceBytes } from './character-table.js';
import { loadIconv } from './load-iconv.js';
import { resolveLabel } from './resolve-label.js';
import { sequenceTable } from './sequence-table.js';

/** The bytes that write a code point, as a big-endian number, or `undefined` if the charset cannot hold it. */
type FindSequence = (codePoint: number) => number | undefined;

/**
 * Writes text in a charset. Nothing is replaced, not even by a look-alike: a browser writes `¥` in Shift_JIS as the
 * byte of a backslash, which would change the meaning of JSON.
 *
 * @throws RangeError if the charset is unknown, or cannot hold a character. None holds a lone surrogate.
 */
export function encodeText(text: string, label: string): Uint8Array {
  const charset = label === 'utf-8' ? label : resolveLabel(label);
  if (charset === undefined || charset === 'replacement') {
    throw new RangeError(`Cannot encode text in the unsupported charset ${JSON.stringify(label)}`);
  }
  const name = label.trim();
  const surrogate = !text.isWellFormed() && /\p{Surrogate}/u.exec(text);
  if (surrogate) refuse(surrogate[0].charCodeAt(0), name);
  // Buffer takes small sizes from a pool, where TextEncoder allocates each.
  if (charset === 'utf-8') return Buffer.from(text);
  if (charset === 'utf-16le' || charset === 'utf-16be') {
    // Without a mark, plain UTF-16 is little-endian to a browser and big-endian to RFC 2781 §4.3.
    const needsMark = /^utf-16$/i.test(name) && text !== '' && !text.startsWith('\ufeff');
    const bytes = Buffer.from(needsMark ? '\ufeff' + text : text, 'utf16le');
    return new Uint8Array(charset === 'utf-16be' ? bytes.swap16() : bytes);
  }
  return charset === 'iso-2022-jp' ? encodeIso2022Jp(text, name) : encodeStateless(text, name, finder(charset, name));
}

/** The message leaves the text out, since it may be secret. */
function refuse(codePoint: number, name: string): never {
  const hex = codePoint.toString(16).toUpperCase().padStart(4, '0');
  throw new RangeError(`The charset ${name} cannot hold U+${hex}`);
}

function finder(charset: string, name: string): FindSequence {
  if (/ascii|^ansi/i.test(name)) return (codePoint) => (codePoint < 0x80 ? codePoint : undefined);
  const sequences = sequenceTable(charset);
  if (charset === 'gb18030') return (codePoint) => sequences.get(codePoint) ?? findFourBytes(codePoint);
  // Browsers read ISO-8859-1, -9 and -11 as the Windows code pages that put characters at 0x80–0x9F. Other
  // receivers have controls there, so only a label that names the code page gets those characters.
  const codePage = /^windows-(\d+)/.exec(charset)?.[1];
  if (codePage === undefined || name.includes(codePage)) return (codePoint) => sequences.get(codePoint);
  return (codePoint) => {
    if (codePoint < 0xa0) return codePoint;
    const byte = sequences.get(codePoint);
    return byte !== undefined && byte >= 0xa0 ? byte : undefined;
  };
}

function findFourBytes(codePoint: number): number | undefined {
  const character = String.fromCodePoint(codePoint);
  const bytes = loadIconv().encode(character, 'gb18030');
  if (bytes.length !== 4) return undefined;
  // iconv-lite follows an older edition of GB 18030, so its answer counts only if it reads back the same.
  const sequence = bytes.readUInt32BE();
  return (characterTable('gb18030')(sequence) & 0xffff) === character.charCodeAt(0) ? sequence : undefined;
}

function encodeStateless(text: string, name: string, find: FindSequence): Uint8Array {
  const bytes = new Uint8Array(text.length * 4);
  let length = 0;
  for (const character of text) {
    const codePoint = character.codePointAt(0) ?? 0;
    const sequence = codePoint < 0x80 ? codePoint : (find(codePoint) ?? refuse(codePoint, name));
    for (let shift = sequence > 0xffff ? 24 : sequence > 0xff ? 8 : 0; shift >= 0; shift -= 8) {
      bytes[length++] = sequence >>> shift;
    }
  }
  return bytes.slice(0, length);
}

const TO_ASCII = 0x1b2842;
const TO_ROMAN = 0x1b284a;
const TO_JIS0208 = 0x1b2442;

function encodeIso2022Jp(text: string, name: string): Uint8Array {
  const bytes: number[] = [];
  let mode = TO_ASCII;
  const switchTo = (escape: number): void => {
    if (mode !== escape) bytes.push(...sequenceBytes((mode = escape)));
  };
  for (const character of text) {
    const codePoint = character.codePointAt(0) ?? 0;
    // The receiver would take these for switches of mode.
    if (codePoint === 0x0e || codePoint === 0x0f || codePoint === 0x1b) refuse(codePoint, name);
    if (codePoint < 0x80) {
      switchTo(TO_ASCII);
      bytes.push(codePoint);
    } else if (character === '¥' || character === '‾') {
      switchTo(TO_ROMAN);
      bytes.push(character === '¥' ? 0x5c : 0x7e);
    } else {
      // The JIS X 0208 pairs are those of EUC-JP from 0xA1A1 up, without their high bits.
      const pair = sequenceTable('euc-jp').get(codePoint) ?? 0;
      if (pair < 0xa1a1) refuse(codePoint, name);
      switchTo(TO_JIS0208);
      bytes.push((pair >> 8) & 0x7f, pair & 0x7f);
    }
  }
  switchTo(TO_ASCII);
  return Uint8Array.from(bytes);
}
