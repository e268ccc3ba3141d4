import fc from 'fast-check';
import { Client } from 'rxcall';
import { HeadFilter } from '../../../../src/transports/node/http1/head-filter.js';
import { cleanHead, repairHead } from '../../../../src/transports/node/http1/repair-head.js';
import { serveRaw } from '../../../support/index.js';
import { UNTIDY } from './untidy-responses.js';

const RUNS = { seed: 1, numRuns: 1000 };
const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { maxLength: 60 });
const textOf = (characters: string, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...characters), maxLength });

/** One of the untidy responses, with a few of its bytes replaced. */
const damaged = fc
  .tuple(
    fc.constantFrom(...UNTIDY),
    fc.array(fc.tuple(fc.nat(), fc.nat(1), textOf('\r\n \t:,;\0\x0b05a', 2)), { maxLength: 3 }),
  )
  .map(([{ wire }, edits]) =>
    edits.reduce(
      (text, [at, removed, added]) =>
        text.slice(0, at % text.length) + added + text.slice((at % text.length) + removed),
      wire,
    ),
  );

function filterOf(limit = 1000): HeadFilter {
  const filter = new HeadFilter(limit);
  filter.expectResponse({ onInterim() {}, isBodiless: () => false });
  return filter;
}

function outcome(wire: string, lengths: number[], limit?: number) {
  const filter = filterOf(limit);
  const bytes = Buffer.from(wire, 'latin1');
  let offset = 0;
  try {
    const pieces = [...lengths, Infinity].map((size) => filter.read(bytes.subarray(offset, (offset += size))));
    return { passed: Buffer.concat(pieces).toString('latin1'), protocol: filter.protocol, reusable: filter.reusable };
  } catch (error) {
    return { code: (error as { code: string }).code };
  }
}

test('any split into chunks gives the same result', () => {
  const property = fc.property(damaged, sizes, fc.constantFrom(50, 1000), (wire, lengths, limit) => {
    expect(outcome(wire, lengths, limit)).toEqual(outcome(wire, [], limit));
  });
  fc.assert(property, RUNS);
});

test('a clean head, with any tidy chunks, is passed on as the very buffer that it came in, and a repair would change nothing', () => {
  const name = textOf('aZ9-_!~', 8).map((rest) => `X${rest}`);
  const value = textOf('a0 \t:,"\xe9', 12).map((rest) => `${rest}z`.trimStart());
  const fields = fc
    .array(fc.tuple(name, value).map((field) => `${field.join(': ')}\r\n`))
    .map((lines) => lines.join(''));
  const framing = fc.constantFrom('', 'Content-Length: 12\r\n', 'Transfer-Encoding: chunked\r\n');
  const status = fc.integer({ min: 200, max: 599 });
  const property = fc.property(
    status,
    fields,
    framing,
    fields,
    textOf('a\r\n', 300),
    (status, before, framing, after, body) => {
      const head = `HTTP/1.1 ${status} Fine\r\n${before}${framing}${after}\r\n`;
      const chunk = `${(body.length + 1).toString(16)}\r\n${body}!\r\n`;
      const content = framing.includes('chunked') ? `${chunk}${chunk.toUpperCase()}0\r\n\r\n` : body;
      const bytes = Buffer.from(head + content, 'latin1');
      expect(filterOf().read(bytes)).toBe(bytes);
      expect(repairHead(head).text).toBe(head);
    },
  );
  fc.assert(property, RUNS);
});

test('a repaired head needs no second repair, and one that passes for clean needs no first', () => {
  const property = fc.property(damaged, (wire) => {
    const head = /^[^]*?\n\r?\n/.exec(wire)?.[0] ?? '';
    if (!cleanHead(head)) fc.pre(Boolean(outcome(head, []).passed) && head.startsWith('H'));
    const { text, reusable } = repairHead(head);
    const bare = (each: string) => each.toLowerCase().replace(/:[ \t]*0*/g, ':');
    expect(repairHead(text).text).toBe(text);
    if (cleanHead(head)) expect([bare(text), reusable]).toEqual([bare(head), true]);
  });
  fc.assert(property, RUNS);
});

test('no repair moves the end of a body: a success has the body that was framed, and a cut one fails', async () => {
  const end = fc.constantFrom('\r\n', '\n');
  const mostly = (harmless: string[], doubtful: string[]) =>
    fc.oneof({ arbitrary: fc.constantFrom(...harmless), weight: 6 }, fc.constantFrom(...doubtful));
  const untidy = (name: string, value: string) =>
    fc
      .tuple(
        mostly([''], [' ', '\r', 'X: a\r']),
        mostly([': ', ':', ' : ', ':\r\n\t'], [' ', '\x0b:']),
        mostly(['', ' ', '\t', '\r'], ['\x0b']),
        end,
      )
      .map(([before, colon, after, end]) => before + name + colon + value + after + end);
  const noise = fc.constantFrom('A: b\r\n', 'A : b\n', 'stray\n', 'A: b\n c\r\n');
  const responses = fc.tuple(textOf('a0\r\n', 20), fc.boolean(), end).chain(([text, isChunked, end]) => {
    const body = `<${text}>`;
    const framing = isChunked
      ? fc.constantFrom('chunked', 'chunked, identity', 'chunked,').chain((value) => untidy('Transfer-Encoding', value))
      : untidy('Content-Length', String(body.length));
    const rival = fc.option(
      fc.nat(30).chain((length) => untidy('Content-Length', String(length))),
      { nil: '', freq: 2 },
    );
    const content = isChunked ? `${body.length.toString(16)}${end}${body}${end}0${end}${end}` : body;
    return fc
      .tuple(noise, framing, rival, noise, fc.option(fc.integer({ min: 1, max: content.length }), { freq: 2 }))
      .map(([first, framing, rival, last, cut]) => ({
        body,
        // A line that begins with a space is by rights a part of the one before it, so those come first.
        wire: `HTTP/1.1 200 OK${end}${framing}${first}${rival.trimStart()}${last}${end}${cut ? content.slice(0, -cut) : `${content}more`}`,
        isCut: cut !== null,
      }));
  });
  let current = '';
  const { url } = await serveRaw((socket) => socket.once('data', () => socket.end(current)));
  const call = new Client({ keepAlive: false }).get(url);
  const seen = { read: 0, refused: 0 };

  const property = fc.asyncProperty(responses, async ({ body, wire, isCut }) => {
    current = wire;
    const text = await call.execute().then(
      (response) => response.text(),
      () => undefined,
    );
    seen[text === undefined ? 'refused' : 'read']++;
    if (text !== undefined) expect([text, isCut]).toEqual([body, false]);
  });
  await fc.assert(property, { ...RUNS, numRuns: 500 });

  expect(Math.min(seen.read, seen.refused)).toBeGreaterThan(50);
});
