import fc from 'fast-check';
import { CallRequest, CallResponse, part } from 'rxcall';
import { joinBytes, toBase64 } from '../../src/http/bytes.js';
import { parseChallenges } from '../../src/features/auth/challenges.js';
import { charsetOf } from '../../src/http/media-type.js';
import { chunkDecoder, decodeText } from '../../src/http/text.js';
import { parseMultipart } from '../support/index.js';
import { mocked } from '../testing/support.js';

const RUNS = { seed: 1, numRuns: 150 };
const url = 'https://api.test/path';
const awkward = fc.constantFrom(...'&=+%?#/:@;," \\\r\n\t\0');
const character = fc.string({ unit: 'binary', minLength: 1, maxLength: 1 });
const text = fc.string({ unit: fc.oneof(awkward, fc.constantFrom(...'ab20'), character), maxLength: 8 });
const pairs = fc.array(fc.tuple(text, text), { maxLength: 5 });

async function bytesOf({ body }: CallRequest): Promise<Buffer> {
  const chunks = [];
  for await (const chunk of body!.open(new AbortController().signal)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

describe('fields', () => {
  test('any text in a query comes back from URLSearchParams, and touches no other part of the URL', () => {
    const property = fc.property(pairs, (query) => {
      const parsed = new URL(new CallRequest({ url, query }).url);

      expect([[...parsed.searchParams], parsed.origin + parsed.pathname, parsed.hash]).toEqual([query, url, '']);
    });
    fc.assert(property, RUNS);
  });

  test('a changed query replaces the names given, and keeps the rest', () => {
    const property = fc.property(pairs, pairs, fc.nat(5), (first, added, shared) => {
      const query = [...first.slice(0, shared).map(([name]): [string, string] => [name, 'new']), ...added];
      const kept = first.filter(([name]) => !query.some(([other]) => other === name));

      const changed = new CallRequest({ url, query: first }).with({ query });

      expect([...new URL(changed.url).searchParams]).toEqual([...kept, ...query]);
    });
    fc.assert(property, RUNS);
  });

  test('any text in a form comes back from URLSearchParams', async () => {
    const property = fc.asyncProperty(pairs, async (form) => {
      const sent = await bytesOf(new CallRequest({ url, method: 'POST', form }));

      expect([...new URLSearchParams(sent.toString('latin1'))]).toEqual(form);
    });
    await fc.assert(property, RUNS);
  });
});

describe('multipart', () => {
  const name = fc.string({ unit: fc.constantFrom(...'ab "\r\n;=é你😀'), minLength: 1, maxLength: 6 });
  const content = fc.oneof(text, fc.constantFrom('\r\n--', '\r\n\r\n', '--rxcall-'));
  const entry = fc.record({ name, filename: fc.option(name, { nil: undefined }), content });
  const escaped = (label?: string) => label?.replace(/["\r\n]/g, encodeURIComponent);

  test('busboy gets back every name, file name and byte, and the length is right', async () => {
    const property = fc.asyncProperty(fc.array(entry, { minLength: 1, maxLength: 4 }), async (entries) => {
      const multipart = entries.map(
        ({ name, filename, content }) => [name, filename ? part(content, { filename }) : content] as const,
      );
      const request = new CallRequest({ url, method: 'POST', multipart });
      const body = await bytesOf(request);

      const parts = await parseMultipart({ headers: Object.fromEntries(request.headers), body });

      expect(request.body?.length).toBe(body.length);
      expect(parts.map(({ name, filename, text }) => [escaped(name), escaped(filename), text])).toEqual(
        entries.map(({ name, filename, content }) => [escaped(name), escaped(filename), content]),
      );
    });
    await fc.assert(property, RUNS);
  });
});

describe('URLs', () => {
  const { client } = mocked({ baseUrl: 'https://api.test/v1' });

  test("no relative URL leaves the base's origin: it stays, or is refused", () => {
    const path = fc.string({ unit: fc.constantFrom('/', '\\', '.', '..', '@', ':', '?', '#', ' ', '\t', 'b.test') });
    const property = fc.property(path, (relative) => {
      fc.pre(!/^[\w.]+:\/\//.test(relative));
      let made: string;
      try {
        made = client.get(relative).request.url;
      } catch (error) {
        return void expect(error).toMatchObject({ kind: 'invalid-request' });
      }
      expect(new URL(made).origin).toBe('https://api.test');
    });
    fc.assert(property, RUNS);
  });

  test('any user info becomes Basic credentials in UTF-8, and leaves the URL', () => {
    const property = fc.property(text, text, (user, password) => {
      fc.pre(user + password !== '');
      const info = [user, password].map(encodeURIComponent).join(':');

      const request = new CallRequest({ url: `https://${info}@api.test/path` });

      expect(request.url).toBe(url);
      expect(request.headers.get('authorization')).toBe(
        `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
      );
    });
    fc.assert(property, RUNS);
  });

  test('no query value shows when a request is logged', () => {
    const property = fc.property(pairs, (fields) => {
      const request = new CallRequest({
        url,
        query: fields.map(([name, value]) => [name, `${value}SECRET${value}`] as const),
      });

      expect(String(request) + JSON.stringify(request)).not.toContain('SECRET');
    });
    fc.assert(property, RUNS);
  });
});

describe('challenges', () => {
  const token = fc.stringMatching(/^[a-z][a-z0-9-]{0,5}$/);
  const value = fc.string({ unit: fc.constantFrom(...'a ,="\\'), maxLength: 6 });
  const challenge = fc.oneof(
    fc.record({ scheme: token, parameters: fc.dictionary(token, value, { maxKeys: 3 }) }),
    fc.record({ scheme: token, parameters: fc.constant({}), token: fc.stringMatching(/^[A-Za-z0-9+/]{1,6}={0,2}$/) }),
  );

  test('any list that is written as RFC 9110 says is read back, from one header or from many', () => {
    const property = fc.property(fc.array(challenge, { maxLength: 4 }), fc.constantFrom('', ' '), (challenges, gap) => {
      const written = challenges.map((each) => {
        const quoted = Object.entries<string>(each.parameters).map(
          ([name, text]) => `${name.toUpperCase()}${gap}=${gap}"${text.replace(/["\\]/g, '\\$&')}"`,
        );
        return `${each.scheme.toUpperCase()} ${'token' in each ? each.token : quoted.join(`,${gap}`)}`;
      });

      expect(parseChallenges(written)).toEqual(challenges);
      expect(parseChallenges([written.join(`,${gap}`)])).toEqual(challenges);
    });
    fc.assert(property, RUNS);
  });

  test('any other text gives only challenges that have a scheme', () => {
    const property = fc.property(fc.array(text), (headers) =>
      parseChallenges(headers).every(({ scheme }) => scheme !== ''),
    );
    fc.assert(property, RUNS);
  });
});

describe('text and bytes', () => {
  const type = fc.constantFrom(
    undefined,
    ...['utf-8', 'gbk', 'utf-16be', 'latin1', 'nonsense'].map((name) => `a/b;charset=${name}`),
  );
  const mark = fc.constantFrom<number[]>([], [0xef], [0xef, 0xbb], [0xef, 0xbb, 0xbf], [0xff, 0xfe], [0xfe, 0xff]);

  test('a body decodes the same however it is split', () => {
    const property = fc.property(
      type,
      mark,
      fc.uint8Array(),
      fc.array(fc.nat(3)),
      (contentType, start, rest, sizes) => {
        const bytes = Uint8Array.of(...start, ...rest);
        const decode = chunkDecoder(charsetOf(contentType));
        let offset = 0;

        const pieces = [...sizes, Infinity].map((size) => decode(bytes.subarray(offset, (offset += size))));

        expect(pieces.join('') + decode()).toBe(decodeText(bytes, charsetOf(contentType)));
      },
    );
    fc.assert(property, RUNS);
  });

  test('a byte-order mark wins over any declared charset', () => {
    const request = new CallRequest({ url });
    const property = fc.property(type, text, fc.constantFrom('utf8', 'utf16le'), (contentType, content, encoding) => {
      const body = Buffer.from(`\ufeff${content}`, encoding);

      expect(new CallResponse({ request, status: 200, headers: { 'content-type': contentType }, body }).text()).toBe(
        content,
      );
    });
    fc.assert(property, RUNS);
  });

  test('joining and Base64 agree with Buffer', () => {
    const property = fc.property(fc.array(fc.uint8Array()), (chunks) => {
      expect(toBase64(joinBytes(chunks))).toBe(Buffer.concat(chunks).toString('base64'));
    });
    fc.assert(property, RUNS);
  });
});
