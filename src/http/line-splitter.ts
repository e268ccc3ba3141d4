import { Pile } from './pile.js';

/** Cuts a body into items. It is called for each chunk, then without one, and works only as its items are taken. */
export type Splitter<Item> = (chunk?: Uint8Array) => Iterable<Item>;

/**
 * Cuts text into lines at LF, CRLF or CR, wherever the chunks were split. It throws `tooLong(number)` as soon as
 * a line is over `maxBytes` in UTF-8.
 */
export function lineSplitter(
  decode: (chunk?: Uint8Array) => string,
  maxBytes: number,
  tooLong: (number: number) => Error,
): Splitter<string> {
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
      const line = continues ? begun.take() : piece;
      start = end + 1;
      begunBytes = 0;
      count++;
      yield line;
    }
    if (!chunk && begunBytes > 0) yield begun.take();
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
