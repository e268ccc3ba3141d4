import { utimesSync, writeFileSync } from 'node:fs';
import type { OutgoingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import {
  bearerAuth,
  Client,
  resumableUpload,
  retryCall,
  terminateUpload,
  type CallEvent,
  type ResumableUploadOptions,
} from 'rxcall';
import { file } from 'rxcall/node';
import { MockTransport } from 'rxcall/testing';
import { tap } from 'rxjs';
import { failureOf, record, serve, tempFolder, until } from '../support/index.js';

const TEXT = '0123456789';
const SOURCE = new Blob([TEXT]);
const AT_ONCE = { retry: { delay: 0 } };
let client: Client;
beforeEach(() => (client = new Client()));
afterEach(() => client.close());

interface Fault {
  status?: number;
  /** `undefined` removes one. */
  headers?: OutgoingHttpHeaders;
  /** Stores only this many bytes of a PATCH. */
  keep?: number;
  drop?: true;
}

/** A tus server for one upload at a time, which commits these faults, by request. */
async function serveTus(faults: Record<number, Fault> | ((method: string) => Fault | false) = {}) {
  let [stored, length] = ['', String(TEXT.length)];
  const server = await serve(({ socket }, response, { index, method, headers, body }) => {
    const fault = (typeof faults === 'function' ? faults(method) : faults[index]) || {};
    if (method === 'POST') [stored, length] = ['', String(headers['upload-length'])];
    if (method === 'PATCH' && !fault.status) stored += body.subarray(0, fault.keep).toString();
    if (fault.drop) return socket.destroy();
    const all = { location: 'uploads/1', 'upload-offset': stored.length, 'upload-length': length, ...fault.headers };
    const sent = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
    response.writeHead(fault.status ?? (method === 'POST' ? 201 : 204), sent).end();
  });
  const log = () => server.requests.map(({ method, headers }) => method + (headers['upload-offset'] ?? '')).join(' ');
  return Object.assign(server, { log, stored: () => stored });
}

const outline = (events: CallEvent[]) => events.map((event) => ('loaded' in event ? event.loaded : event.type));

test('it sends the headers of tus 1.0, and the options of a request with each', async () => {
  const server = await serveTus();
  const source = new File([TEXT], 'a.txt', { type: 'text/plain' });
  const options = { headers: { 'x-team': 'blue' }, metadata: { filetype: undefined, note: 'é' } };
  await resumableUpload(client, `${server.url}/api/`, source, options).execute();
  const common = { 'tus-resumable': '1.0.0', 'x-team': 'blue' };
  expect(server.requests).toMatchObject([
    { url: '/api/', headers: { ...common, 'upload-length': '10', 'upload-metadata': 'filename YS50eHQ=,note w6k=' } },
    {
      url: '/api/uploads/1',
      headers: { ...common, 'content-type': 'application/offset+octet-stream', 'content-length': '10' },
    },
  ]);
});

test('progress is over the whole source, and does not start again between chunks', async () => {
  const server = await serveTus();
  const { events } = await record(resumableUpload(client, server.url, SOURCE, { chunkSize: 4 }));
  expect(outline(events)).toEqual(['start', 'start', 4, 8, 10, 'headers', 'response']);
  expect([server.log(), server.stored()]).toEqual(['POST PATCH0 PATCH4 PATCH8', TEXT]);
});

test("after a drop it goes on from the server's offset, and progress from there", async () => {
  const server = await serveTus({ 1: { keep: 3, drop: true } });
  const { events } = await record(resumableUpload(client, server.url, SOURCE));
  expect(outline(events)).toEqual(['start', 'start', 10, 'retry', 'start', 'start', 3, 10, 'headers', 'response']);
  expect([server.log(), server.stored()]).toEqual(['POST PATCH0 HEAD PATCH3', TEXT]);
});

test.each<[string, Record<number, Fault>, string]>([
  ['a busy endpoint', { 0: { status: 503 } }, 'POST POST PATCH0'],
  ['a conflict', { 1: { status: 409 } }, 'POST PATCH0 HEAD PATCH0'],
  ['a lock', { 1: { status: 502 }, 2: { status: 423 } }, 'POST PATCH0 HEAD HEAD PATCH0'],
  ['a server that keeps only some bytes', { 1: { keep: 6 } }, 'POST PATCH0 PATCH6'],
  ['the loss of the last answer', { 1: { drop: true } }, 'POST PATCH0 HEAD'],
])('it gets past %s', async (_, faults, log) => {
  const server = await serveTus(faults);
  await resumableUpload(client, server.url, SOURCE, AT_ONCE).execute();
  expect([server.log(), server.stored()]).toEqual([log, TEXT]);
});

test('it goes on for as long as its tries make headway', async () => {
  const server = await serveTus((method) => method === 'PATCH' && { keep: 1, drop: true });
  await resumableUpload(client, server.url, SOURCE, { retry: { retries: 1, delay: 0 } }).execute();
  expect([server.stored(), server.requests.length]).toEqual([TEXT, 21]);
});

test.each<Fault>([{ keep: 0, drop: true }, { keep: 0 }])('it gives up after five retries of %j', async (fault) => {
  const server = await serveTus((method) => method === 'PATCH' && fault);
  expect(await failureOf(resumableUpload(client, server.url, SOURCE, AT_ONCE))).toMatchObject({ kind: 'network' });
  expect(server.log().match(/PATCH/g)).toHaveLength(6);
});

test.each<[string, Record<number, Fault>, string, string]>([
  ['no Location', { 0: { headers: { location: undefined } } }, 'validation', 'no valid Location'],
  ['a Location that is not http', { 0: { headers: { location: 'data:,' } } }, 'validation', 'no valid Location'],
  ['no offset', { 1: { headers: { 'upload-offset': undefined } } }, 'validation', 'no valid Upload-Offset'],
  ['an offset past what was sent', { 1: { headers: { 'upload-offset': 11 } } }, 'validation', 'from 0 to 10'],
  ['a 413', { 0: { status: 413 } }, 'status', '413'],
  ['an upload that is terminated meanwhile', { 1: { drop: true }, 2: { status: 404 } }, 'status', '404'],
])('it fails on %s', async (_, faults, kind, problem) => {
  const server = await serveTus(faults);
  const error = await failureOf(resumableUpload(client, server.url, SOURCE, AT_ONCE));
  expect(error).toMatchObject({ kind, message: expect.stringContaining(problem) });
  expect(server.log().match(/POST/g)).toHaveLength(1);
});

test('an uploadUrl of another length is refused before any byte is sent', async () => {
  const server = await serveTus();
  const error = await failureOf(resumableUpload(client, server.url, new Blob(['abc']), { uploadUrl: server.url }));
  expect([error.message, server.log()]).toEqual([expect.stringContaining('10 bytes, but the source has 3'), 'HEAD']);
});

test('the bytes wait for onUploadUrl, and its failure is the error', async () => {
  const server = await serveTus();
  const cause = new Error('no room');
  const onUploadUrl = () => new Promise((_, reject) => setTimeout(reject, 30, cause));
  expect(await failureOf(resumableUpload(client, server.url, SOURCE, { onUploadUrl }))).toBe(cause);
  expect(server.log()).toBe('POST');
});

describe('subscribing again', () => {
  test('carries on with an unfinished upload, and after a finished one makes a new one', async () => {
    const server = await serveTus({ 1: { keep: 3, drop: true } });
    const call = resumableUpload(client, server.url, SOURCE, { retry: false });
    await failureOf(call);
    await call.execute();
    await call.execute();
    expect(server.log()).toBe('POST PATCH0 HEAD PATCH3 POST PATCH0');
  });

  test('is how retryCall resumes, once POST is among its methods', async () => {
    const server = await serveTus({ 1: { keep: 3, drop: true } });
    const call = resumableUpload(client, server.url, SOURCE, { retry: false });
    await call.pipe(retryCall({ methods: ['POST'], delay: 0 })).execute();
    expect(server.log()).toBe('POST PATCH0 HEAD PATCH3');
  });

  test('is not needed under a plain retryCall, which leaves resuming on', async () => {
    const server = await serveTus({ 1: { keep: 3, drop: true } });
    await resumableUpload(client, server.url, SOURCE, AT_ONCE).pipe(retryCall()).execute();
    expect(server.stored()).toBe(TEXT);
  });
});

test('a file that changes between tries is a body error, and the next subscription starts anew', async () => {
  const server = await serveTus({ 1: { keep: 3, drop: true } });
  const path = tempFolder().write('a', TEXT);
  const call = resumableUpload(client, server.url, file(path), AT_ONCE);
  const change = ({ type }: CallEvent) => {
    if (type !== 'retry') return;
    writeFileSync(path, 'abcdefghij');
    utimesSync(path, 1, 1);
  };
  const error = await failureOf(call.pipe(tap(change)));
  expect([error, server.stored()]).toMatchObject([
    { kind: 'body', message: expect.stringContaining('changed') },
    '012',
  ]);
  await call.execute();
  expect(server.stored()).toBe('abcdefghij');
});

test("a snapshot's slice fails at its end if the file changed while it was read", async () => {
  const path = tempFolder().write('a', TEXT);
  const slice = (await file(path).snapshot()).slice(2, 99);
  const chunks = ('open' in slice ? slice.open(new AbortController().signal) : undefined)![Symbol.asyncIterator]();
  expect(String((await chunks.next()).value)).toBe('23456789');
  utimesSync(path, 1, 1);
  expect(await failureOf(chunks.next())).toMatchObject({ kind: 'body' });
});

test.each(['cancelAll', 'close', 'signal'] as const)('%s stops it in a wait between tries', async (how) => {
  const server = await serveTus({ 1: { keep: 3, drop: true } });
  const stopper = new AbortController();
  let waiting = false;
  const call = resumableUpload(client, server.url, SOURCE, { signal: stopper.signal, retry: { delay: 60_000 } });
  const failure = failureOf(call.pipe(tap(({ type }) => (waiting = type === 'retry'))));
  await until(() => waiting);
  await (how === 'signal' ? stopper.abort() : client[how]());
  expect([await failure, server.log()]).toMatchObject([{ kind: 'cancelled' }, 'POST PATCH0']);
});

describe('credentials', () => {
  const secrets = { query: { key: 'secret' }, headers: { cookie: 'secret' }, auth: bearerAuth({ token: 'secret' }) };

  test("go to an upload on the endpoint's origin", async () => {
    const server = await serveTus();
    await resumableUpload(new Client(secrets), server.url, SOURCE).execute();
    const headers = { authorization: 'Bearer secret', cookie: 'secret' };
    expect(server.requests[1]).toMatchObject({ url: '/uploads/1?key=secret', headers });
  });

  test('do not show when its events are logged', async () => {
    const server = await serveTus();
    const { events } = await record(resumableUpload(new Client(secrets), server.url, SOURCE));
    expect(JSON.stringify(events)).toContain('/uploads/1?key=***');
    expect(JSON.stringify(events)).not.toContain('secret');
  });

  test('do not go to an upload on another origin', async () => {
    const storage = await serveTus();
    const server = await serveTus({ 0: { headers: { location: `${storage.url}/1?signed=yes` } } });
    await resumableUpload(new Client(secrets), server.url, SOURCE).execute();
    expect([storage.stored(), storage.requests[0]?.url]).toEqual([TEXT, '/1?signed=yes']);
    expect(storage.requests[0]?.rawHeaders.join()).not.toContain('secret');
  });

  test('and bytes do not go from https to http', async () => {
    const transport = new MockTransport();
    const failure = failureOf(resumableUpload(new Client({ transport }), 'https://tus.test/', SOURCE));
    (await transport.waitFor()).respond({ status: 201, headers: { location: 'http://tus.test/1' } });
    expect(await failure).toMatchObject({ kind: 'redirect', message: expect.stringContaining('crossProtocol') });
    transport.verify();
  });
});

test.each<[unknown, unknown, string]>([
  [SOURCE, { chunksize: 1 }, 'unknown resumableUpload option "chunksize"'],
  [SOURCE, { chunkSize: 0 }, '"chunkSize" must be a whole number from 1'],
  [SOURCE, { metadata: { 'a b': 'c' } }, '"metadata" must be'],
  [SOURCE, { metadata: { a: 1 } }, '"metadata" must be'],
  [SOURCE, { uploadUrl: 'files/1' }, '"uploadUrl" must be an absolute'],
  ['text', {}, 'needs a file() or a Blob'],
  [undefined, {}, 'needs a file() or a Blob'],
  [file(join(__dirname, 'missing')), {}, 'the file cannot be read'],
])('bad input is refused through the Observable (%#)', async (source, options, problem) => {
  const server = await serveTus();
  const error = await failureOf(resumableUpload(client, server.url, source as Blob, options as ResumableUploadOptions));
  expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining(problem) });
  expect(server.connections).toBe(0);
});

describe('an upload that the server has whole', () => {
  const tus = { headers: { 'tus-resumable': '1.0.0' } };

  test('fails if the answer that was lost is a refusal', async () => {
    const server = await serveTus({ 1: { drop: true }, 2: tus, 3: { status: 422 } });
    const error = await failureOf(resumableUpload(client, server.url, SOURCE, AT_ONCE));
    expect([error, server.log()]).toMatchObject([{ response: { status: 422 } }, 'POST PATCH0 HEAD PATCH10']);
  });

  test('is sent anew if the server takes no empty PATCH', async () => {
    const server = await serveTus({ 1: { drop: true }, 2: tus, 3: { status: 403 } });
    await resumableUpload(client, server.url, SOURCE, AT_ONCE).execute();
    expect([server.log(), server.stored()]).toEqual(['POST PATCH0 HEAD PATCH10 POST PATCH0', TEXT]);
  });
});

describe("the upload's URL", () => {
  const keyed = (baseUrl: string) => new Client({ baseUrl, query: { key: 'k' } });

  test("has the client's query on each request, for a server that takes it", async () => {
    const server = await serveTus({ 1: { keep: 3, drop: true } });
    await resumableUpload(keyed(server.url), '', SOURCE, AT_ONCE).execute();
    await terminateUpload(keyed(server.url), `${server.url}/uploads/1`).execute();
    expect(server.log()).toBe('POST PATCH0 HEAD PATCH3 DELETE');
    expect(new Set(server.requests.slice(1).map(({ url }) => url))).toEqual(new Set(['/uploads/1?key=k']));
  });

  test('keeps its own query where the added one spoils a signature', async () => {
    const server = await serveTus({
      0: { headers: { location: '1?sig=a%20b' } },
      1: { status: 403 },
      2: { status: 403 },
    });
    await resumableUpload(keyed(server.url), '', SOURCE).execute();
    expect([server.stored(), server.requests.at(-1)?.url]).toEqual([TEXT, '/1?sig=a%20b']);
  });

  test.each<[string, Record<number, Fault>, number]>([
    ['is gone', { 1: { status: 404 }, 2: { status: 404 }, 3: { status: 401 } }, 404],
    ['is refused', { 1: { status: 403 } }, 403],
  ])('is not blamed for an upload that %s', async (_, faults, status) => {
    const server = await serveTus(faults);
    expect(await failureOf(resumableUpload(keyed(server.url), '', SOURCE))).toMatchObject({ response: { status } });
  });

  test("is read as a redirect's is", async () => {
    const storage = await serveTus();
    const location = Buffer.from(`${storage.url.replace('//', '//a:b@')}/é#c`).toString('latin1');
    const [server, onUploadUrl] = [await serveTus({ 0: { headers: { location } } }), jest.fn()];
    await resumableUpload(client, server.url, SOURCE, { onUploadUrl }).execute();
    expect(onUploadUrl.mock.calls).toEqual([[`${storage.url}/%C3%A9`]]);
    expect(storage.requests[0]?.headers).not.toHaveProperty('authorization');
  });

  test('must be one', async () => {
    const server = await serveTus({ 0: { headers: { location: ['a', 'b'] as never } } });
    expect(await failureOf(resumableUpload(client, server.url, SOURCE))).toMatchObject({ kind: 'validation' });
  });
});
