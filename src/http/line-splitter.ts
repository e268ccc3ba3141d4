import { Pile } from './pile.js';

/** Cuts a body into items. It is called for each chunk, then without one, and works only as its items are taken. */
export type Splitter<Item> = (chunk?: Uint8Array) => Iterable<Item>;

/** Makes a line's item, or gives `NO_ITEM`. A second generator around the splitter would be slower. */
export type LineReader<Item> = (line: string) => Item | typeof NO_ITEM;
export const NO_ITEM = Symbol();

/**
 * Cuts text into lines at LF, CRLF or CR, wherever the chunks were split. It throws `tooLong(number)` as soon as
 * a line is over `maxBytes` in UTF-8.
 */
export function lineSplitter<Item>(
  decode: (chunk?: Uint8Array) => string,
  maxBytes: number,
  tooLong: (number: number) => Error,
  read: LineReader<Item>,
): Splitter<Item> {
  let count = 0;
  const begun = textPile();
  let begunBytes = 0;
  let afterReturn = false;

  return function* (chunk) {
    const decoded = decode(chunk);
    let start = afterReturn && decoded.startsWith('\n') ? 1 : 0;
    if (decoded) afterReturn = decoded.endsWith('\r');
    const text = decoded.includes('\r') ? decoded.replace(/\r\n?/g, '\n') : decoded;
    for (;;) {
      const end = text.indexOf('\n', start);
      const isWhole = end >= 0;
      const piece = text.slice(start, isWhole ? end : undefined);
      // A UTF-16 unit takes three bytes at most, so a whole line seldom needs counting.
      const continues = begunBytes > 0;
      if (!isWhole || begunBytes + piece.length * 3 > maxBytes) begunBytes += utf8Length(piece);
      if (begunBytes > maxBytes) throw tooLong(count + 1);
      if (piece && (continues || !isWhole)) begun.add(piece);
      if (!isWhole) break;
      const item = read(continues ? begun.take() : piece);
      start = end + 1;
      begunBytes = 0;
      count++;
      if (item !== NO_ITEM) yield item;
    }
    const last = !chunk && begunBytes > 0 ? read(begun.take()) : NO_ITEM;
    if (last !== NO_ITEM) yield last;
  };
}

export function textPile(): Pile<string> {
  return new Pile((pieces) => pieces.join(''));
}

export function utf8Length(text: string): number {
  let length = text.length;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    // Each half of a surrogate pair stands for two bytes.
    if (unit >= 0x80) length += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2;
  }
  return length;
}
