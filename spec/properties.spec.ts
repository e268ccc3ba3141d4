import fc from 'fast-check';
import { CallRequest, CallResponse, StatusError } from 'rxcall';
import { from } from 'rxjs';
import { readChunks } from '../src/body/chunk-source.js';
import * as browserCharsets from '../src/runtime/web/charsets.js';
import { charsetOf, withCharset } from '../src/http/media-type.js';
import { Pile } from '../src/http/pile.js';
import { resolveReference } from '../src/http/url.js';
import { retryDelay } from '../src/features/retry/retry-policy.js';
import { encodeMetadata } from '../src/transfers/tus-protocol.js';

const RUNS = { seed: 1, numRuns: 100 };
const text = fc.string({ unit: fc.oneof(fc.constantFrom(...'a %+&=,\n'), fc.constantFrom(...'é中😀\ufeff')) });
const sizes = fc.array(fc.nat(3), { maxLength: 20 });

function cut<Whole extends { slice(start: number, end: number): Whole }>(whole: Whole, lengths: number[]): Whole[] {
  let offset = 0;
  return [...lengths, Infinity].map((size) => whole.slice(offset, (offset += size)));
}

test('a pile gives back any pieces in order, and is then empty', () => {
  const batch = fc.record({ count: fc.nat(600), length: fc.constantFrom(0, 1, 3) });
  const long = fc.record({ count: fc.nat(2), length: fc.constant(9000) });
  const pile = new Pile<string>((pieces) => pieces.join(''));
  const property = fc.property(fc.array(fc.oneof(batch, long), { maxLength: 4 }), (batches) => {
    const pieces = batches.flatMap(({ count, length }) =>
      Array.from({ length: count }, (_, index) => String(index % 10).repeat(length)),
    );

    for (const piece of pieces) pile.add(piece);

    expect(pile.take()).toBe(pieces.join(''));
  });
  fc.assert(property, RUNS);
});

test('a streamed text body gives the same bytes however it is split, also inside a surrogate pair', async () => {
  const property = fc.asyncProperty(text, sizes, async (given, lengths) => {
    const sent = [];
    for await (const chunk of readChunks(from(cut(given, lengths)), new AbortController().signal)) sent.push(chunk);

    expect(Buffer.concat(sent)).toEqual(Buffer.from(given));
  });
  await fc.assert(property, RUNS);
});

test('without TextEncoder and TextDecoder, any text is written as UTF-8, and read back however it is split', () => {
  const { TextDecoder, TextEncoder } = globalThis;
  const property = fc.property(text, sizes, (given, lengths) => {
    const bytes = browserCharsets.encodeText(given, 'utf-8');
    const decoder = browserCharsets.createDecoder('utf-8')!;

    const pieces = cut(bytes, lengths).map((piece) => decoder.decode(piece, { stream: true }));

    expect([[...bytes], pieces.join('') + decoder.decode()]).toEqual([[...Buffer.from(given)], given]);
  });
  Object.assign(globalThis, { TextDecoder: undefined, TextEncoder: undefined });
  try {
    fc.assert(property, RUNS);
  } finally {
    Object.assign(globalThis, { TextDecoder, TextEncoder });
  }
});

test('a Content-Type that is given a charset declares that one, and keeps its other parameters', () => {
  const parameters = fc.shuffledSubarray(['; a=b', ';CHARSET=big5', '; charset="latin1"', '; q="x;y"']);
  const property = fc.property(parameters, fc.constantFrom('gbk', 'big5'), (given, charset) => {
    const type = withCharset(`text/plain${given.join('')}`, charset);

    expect(charsetOf(type)).toBe(charset);
    for (const other of given.filter((each) => !/charset/i.test(each))) expect(type).toContain(other);
  });
  fc.assert(property, RUNS);
});

test('raw UTF-8 in a Location leads where the same text would in a link', () => {
  const base = 'https://api.test/a/b';
  const property = fc.property(text, text, (path, query) => {
    const reference = `./${path}?${query}`;

    expect(resolveReference(Buffer.from(reference).toString('latin1'), base)?.href).toBe(new URL(reference, base).href);
  });
  fc.assert(property, RUNS);
});

test("any Retry-After gives the same wait in seconds and as a date, whatever the server's clock says", () => {
  const request = new CallRequest({ url: 'https://api.test' });
  const waitFor = (headers: Record<string, string | number>) => {
    const error = new StatusError(new CallResponse({ request, status: 503, headers }));
    return retryDelay({}, { error, request, unsent: false, retryCount: 1 }, 0);
  };
  const property = fc.property(fc.nat(120), fc.nat(2 ** 31), (seconds, clock) => {
    const [date, later] = [clock, clock + seconds].map((time) => new Date(time * 1000).toUTCString());

    const expected = seconds > 60 ? undefined : seconds * 1000;
    expect([waitFor({ 'retry-after': seconds }), waitFor({ 'retry-after': later, date })]).toEqual([
      expected,
      expected,
    ]);
  });
  fc.assert(property, RUNS);
});

test('any tus metadata is read back as the protocol says', () => {
  const property = fc.property(fc.dictionary(fc.stringMatching(/^[!-+\--~]{1,5}$/), text), (metadata) => {
    const pairs = encodeMetadata(metadata)?.split(',') ?? [];

    const read = pairs
      .map((pair) => pair.split(' '))
      .map(([key, value = '']) => [key, `${Buffer.from(value, 'base64')}`]);
    expect(read).toEqual(Object.entries(metadata));
  });
  fc.assert(property, RUNS);
});
