import fc from 'fast-check';
import { basicAuth, CallRequest, Client, json, logCalls, ndjson, part, type CallError } from 'rxcall';
import { digestAuth } from 'rxcall/node';
import { webBodyServices } from '../src/body/body-services.js';
import { framePart } from '../src/body/node/frame-part.js';
import { parseChallenges } from '../src/features/auth/challenges.js';
import { failureOf, parseMultipart, record, serve, serveRaw } from './support/index.js';
import { answering } from './testing/support.js';

const RUNS = { seed: 7, numRuns: 100 };
/** What means something to a URL, a header, a path, a replacement pattern or a terminal. */
const SYNTAX = [...'\r\n\t\0\x1b\x7f\x85\u2028 "\'\\/;,=&?#%:@+', '..', '%22', '%0A', '$&', '\r\n\r\n', '; name='];
const unit = fc.constantFrom(...SYNTAX, ...'aé你😀', '__proto__');
const text = fc.string({ unit, minLength: 1, maxLength: 6 });
const BREAKS_A_LOG = /[\p{Cc}\u2028\u2029]/u;

const client = new Client();
const sink = () => serve((_request, response) => response.end());

describe('in a URL', () => {
  test('a path is refused, or makes one request that adds no header', async () => {
    const server = await sink();
    const api = client.extend({ baseUrl: server.url });
    await api.get('').execute();
    const property = fc.asyncProperty(text, async (path) => {
      const before = server.requests.length;

      const { error } = await record(api.get(`files/${path}`));

      if (error) expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(/line break/) });
      const sent = server.requests.slice(before).map(({ rawHeaders }) => rawHeaders);
      expect(sent).toEqual(error ? [] : [server.requests[0].rawHeaders]);
    });
    await fc.assert(property, RUNS);
  });

  test("an encoded segment and a query arrive as they were, beside the client's own query", async () => {
    const server = await sink();
    const api = client.extend({ baseUrl: `${server.url}/v1`, query: { key: 'k' } });
    const property = fc.asyncProperty(text, text, text, async (segment, name, value) => {
      // Every URL parser takes this one for a step up, however it is encoded.
      fc.pre(segment !== '..');

      await api.get(`files/${encodeURIComponent(segment)}?a=1`, { query: [[name + name, value]] }).execute();

      const { pathname, searchParams } = new URL(server.requests.at(-1)!.url, server.url);
      expect(pathname.split('/').map(decodeURIComponent)).toEqual(['', 'v1', 'files', segment]);
      expect([...searchParams].flat()).toEqual(['a', '1', 'key', 'k', name + name, value]);
    });
    await fc.assert(property, RUNS);
  });

  test.each(['gbk', 'shift_jis', 'iso-2022-jp'])('no byte of a character in %s is taken for syntax', (charset) => {
    const value = fc.string({ unit: fc.constantFrom(...'&=#+ あいうぃそ表能') });
    const property = fc.property(value, (value) => {
      const { url } = new CallRequest({ url: 'https://api.test/', query: { q: value }, charset });

      expect(url).toMatch(/\?q=[\w.~*%-]*$/);
      expect(new TextDecoder(charset).decode(Buffer.from(unescape(url.split('=')[1]), 'latin1'))).toBe(value);
    });
    fc.assert(property, RUNS);
  });
});

describe('in a header', () => {
  test('a name or a value is refused, or arrives as that one header', async () => {
    const server = await sink();
    await client.get(server.url).execute();
    const usual = server.requests[0].rawHeaders;
    const header = fc.oneof(fc.tuple(text, fc.constant('v')), fc.tuple(fc.constant('x-text'), text));
    const property = fc.asyncProperty(header, async ([name, value]) => {
      const { error } = await record(client.get(server.url, { headers: [[name, `<${value}>`]] }));

      if (error) return void expect(error).toMatchObject({ kind: 'invalid-request' });
      expect([...server.requests.at(-1)!.rawHeaders].sort()).toEqual([...usual, name, `<${value}>`].sort());
    });
    await fc.assert(property, { ...RUNS, numRuns: 300 });
  });

  test('a Basic password arrives as it was', async () => {
    const property = fc.asyncProperty(text, async (password) => {
      const { request } = await answering()
        .client.get('', { auth: basicAuth('me', password) })
        .execute();

      expect(Buffer.from(request.headers.get('authorization')!.slice(6), 'base64').toString()).toBe(`me:${password}`);
    });
    await fc.assert(property, RUNS);
  });

  test('a Digest user name stays one parameter', async () => {
    const property = fc.asyncProperty(text, fc.constantFrom('', ', charset=UTF-8'), async (user, charset) => {
      const challenge = { status: 401, headers: { 'www-authenticate': `Digest realm="r", nonce="n"${charset}` } };

      const { request } = await answering([challenge, {}])
        .client.get('', { auth: digestAuth(user, 'p') })
        .execute();

      const [{ parameters }, ...others] = parseChallenges(request.headers.getAll('authorization'));
      const { username, 'username*': extended, ...rest } = parameters;
      const read = extended ? decodeURIComponent(extended.slice(7)) : Buffer.from(username, 'latin1').toString();
      expect([read, Object.keys(rest), others]).toEqual([user, ['realm', 'nonce', 'uri', 'response'], []]);
    });
    await fc.assert(property, RUNS);
  });
});

describe('in the name of a part or a file', () => {
  const escaped = (name: string) => name.replace(/[^ -~\x80-\uffff]|["\\]/g, encodeURIComponent);

  test('any text leaves the parts as they were meant, for a parser that takes a backslash as an escape', async () => {
    const server = await sink();
    const property = fc.asyncProperty(text, text, async (name, filename) => {
      const multipart = [[name, part('first', { filename })] as const, [name, 'second'] as const];

      await client.post(server.url, { multipart }).execute();

      const parts = await parseMultipart(server.requests.at(-1)!);
      // Such a parser reads two backslashes as one.
      const read = (label?: string) => label && escaped(label).replace(/(%5C)+/g, '%5C');
      expect(parts.map((each) => [read(each.name), read(each.filename), each.text])).toEqual([
        [read(name), read(filename), 'first'],
        [read(name), undefined, 'second'],
      ]);
    });
    await fc.assert(property, RUNS);
  });

  test('any text is written the same on Node and in a browser', () => {
    const property = fc.property(text, text, (name, filename) => {
      const label = { name: escaped(name), filename: filename.replace(/["\r\n]/g, ''), type: 'text/plain' };

      expect(framePart('edge', label)).toBe(webBodyServices.framePart('edge', label));
    });
    fc.assert(property, RUNS);
  });
});

describe('in a log', () => {
  test("no text of a user's or a server's starts a line of logCalls, or steers a terminal", async () => {
    const property = fc.asyncProperty(text, async (text) => {
      const lines: string[] = [];
      const headers = { 'x-text': text.replace(/[^\t -~\x80-\xff]/g, '') };
      const { client } = answering(
        [
          { status: 302, headers: { location: `/a${headers['x-text']}` } },
          { status: 503, statusText: text },
        ],
        { interceptors: [logCalls({ headers: true, log: (line) => lines.push(line) })] },
      );

      await record(client.get(`a${encodeURI(text)}`, { headers, retry: { retries: 1, delay: 0 } }));

      expect(lines.filter((line) => line.includes('answered 503'))).toHaveLength(2);
      expect(lines.filter((line) => BREAKS_A_LOG.test(line))).toEqual([]);
    });
    await fc.assert(property, RUNS);
  });

  const forged = 'a\n\x1b[2Jb';
  test.each<[string, () => Promise<CallError>]>([
    ['a field', () => failureOf(client.get('http://127.0.0.1', { query: { [forged]: {} as string } }))],
    ['a body that is not JSON', () => failureOf(answering({ body: forged }).client.get('').pipe(json()))],
    ['a line that is not JSON', () => failureOf(answering({ body: '\x1b[2J' }).client.get('').pipe(ndjson()))],
    [
      'a status text',
      async () => {
        const answer = 'HTTP/1.1 500 a\x1b[2Jb\r\nContent-Length: 0\r\n\r\n';
        return failureOf(client.get((await serveRaw((socket) => socket.once('data', () => socket.end(answer)))).url));
      },
    ],
  ])("nor does %s in an error's message", async (_name, fail) => {
    const { message } = await fail();

    expect(message).toContain('[2J');
    expect(message).not.toMatch(BREAKS_A_LOG);
  });
});
