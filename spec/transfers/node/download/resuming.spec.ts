import { Client, progress, retryCall, timeoutCall, type CallEvent, type CallResponse } from 'rxcall';
import { download } from 'rxcall/node';
import { tap } from 'rxjs';
import { failureOf, record, serve, until, type ReceivedRequest } from '../../../support/index.js';
import { seededBytes, seededNumbers, sha256 } from '../../support/seeded.js';
import { AT_ONCE, CONTENT, destination, serveFile, tagOf, type Answer } from './support/file-server.js';

const HASH = sha256(CONTENT);
const OTHER = seededBytes(100_000, 1);
const EARLIER = 'Mon, 01 Jan 2024 00:00:00 GMT';
let client: Client;
beforeEach(() => (client = new Client()));
afterEach(() => client.close());

const stallsUnlessResumed = ({ headers }: ReceivedRequest): Answer => (headers.range ? {} : { stall: 30_000 });

async function downloadFrom(answers: Parameters<typeof serveFile>[0]) {
  const [server, target] = [await serveFile(answers), destination()];
  const { events, error } = await record(download(client, server.url, target.path, AT_ONCE));
  const hash = target.files().includes('file.bin') ? target.hash() : undefined;
  return { events, error, hash, ranges: server.ranges(), requests: server.requests, files: target.files() };
}

test.each([1, 2, 3, 4, 5])('a download that is cut at random offsets gets each byte once (seed %d)', async (seed) => {
  const content = seededBytes(3_000_000, seed);
  const cuts = seededNumbers(12, 240_000, seed);
  const [server, target] = [await serveFile(({ index }) => ({ content, cut: cuts[index] })), destination()];
  const checksum = { algorithm: 'sha256', value: sha256(content) };
  const options = { checksum, retry: { retries: 1, delay: 0 }, progressInterval: 0 };
  const { events, error } = await record(download(client, server.url, target.path, options));

  expect([error, target.hash(), target.files()]).toEqual([undefined, checksum.value, ['file.bin']]);
  let offset = 0;
  expect(server.ranges()).toEqual([undefined, ...cuts.map((cut) => `bytes=${(offset += cut)}-`)]);
  const reports = events.filter((event) => event.type === 'download-progress');
  const counts = reports.map(({ loaded }) => loaded);
  expect(counts).toEqual(counts.toSorted((a, b) => a - b));
  expect([counts.at(-1), ...new Set(reports.map(({ total }) => total))]).toEqual([3_000_000, 3_000_000]);
  expect(events.filter(({ type }) => type === 'retry')).toHaveLength(12);
});

test('it resumes with no options, under If-Range, and its Response describes the whole file', async () => {
  const [server, target] = [await serveFile([{ cut: 30_000 }]), destination()];
  const { status, headers } = await download(client, server.url, target.path).execute();
  expect(server.requests[1]?.headers).toMatchObject({ range: 'bytes=30000-', 'if-range': tagOf(CONTENT) });
  expect([status, headers.get('content-length'), headers.has('content-range')]).toEqual([200, '100000', false]);
});

test('it resumes after a read timeout, through a redirect', async () => {
  const [server, target] = [await serveFile(stallsUnlessResumed), destination()];
  const front = await serve((_, response) => response.writeHead(302, { location: server.url }).end());
  const response = await download(client, front.url, target.path, { ...AT_ONCE, timeout: { read: 300 } }).execute();
  expect([target.hash(), server.ranges().at(-1), response.url]).toEqual([HASH, 'bytes=30000-', `${server.url}/`]);
});

test('progress() does not count the bytes of an earlier run as speed', async () => {
  const [server, target] = [await serveFile([{ cut: 99_990 }]), destination()];
  await failureOf(download(client, server.url, target.path, { retry: false }));
  const { events } = await record(download(client, server.url, target.path).pipe(progress()));
  expect(events.map(({ loaded }) => loaded)).toEqual([99_990, 100_000]);
  // Ten bytes moved, and the clock counts whole milliseconds.
  expect(Math.max(...events.map(({ bytesPerSecond }) => bytesPerSecond))).toBeLessThanOrEqual(10_000);
});

describe('it starts again, and mixes no bytes, when', () => {
  const SHORTER = OTHER.subarray(0, 20_000);
  const chunked = { 'content-length': undefined };
  const same = { etag: tagOf(CONTENT) };
  test.each<[string, Answer[], Buffer]>([
    ['the server ignores Range', [{ ignore: 'range' }], CONTENT],
    ['the file has changed', [{ content: OTHER }], OTHER],
    ['it has changed, and If-Range is ignored', [{ content: OTHER, ignore: 'if-range' }, { content: OTHER }], OTHER],
    ['it has shrunk, and the answer is 416', [{ content: SHORTER, ignore: 'if-range' }, { content: SHORTER }], SHORTER],
    ['its length has changed under one tag', [{ content: OTHER.subarray(1), headers: same }], CONTENT],
    ['the range starts too late', [{ span: [30_001, 100_000] }], CONTENT],
    ['the range adds nothing', [{ span: [10, 30_000] }], CONTENT],
    ['Content-Range is missing', [{ headers: { 'content-range': undefined } }], CONTENT],
    ['Content-Range is junk', [{ headers: { 'content-range': 'bytes 30000-29999/100000' } }], CONTENT],
    ['Content-Length contradicts it', [{ headers: { 'content-range': 'bytes 30000-49999/100000' } }], CONTENT],
    ['the body overruns it', [{ headers: { ...chunked, 'content-range': 'bytes 30000-49999/100000' } }], CONTENT],
  ])('%s', async (_, answers, expected) => {
    const { hash, ranges, files } = await downloadFrom([{ cut: 30_000 }, ...answers]);
    expect([hash, files]).toEqual([sha256(expected), ['file.bin']]);
    expect(ranges.filter(Boolean)).toEqual(['bytes=30000-']);
  });

  test.each([
    ['there is no validator', { etag: undefined }],
    ['the ETag is weak', { etag: 'W/"1"', 'last-modified': EARLIER }],
    ['Last-Modified is as new as the response', { etag: undefined, 'last-modified': EARLIER, date: EARLIER }],
  ])('%s', async (_, headers) => {
    const { hash, ranges } = await downloadFrom([
      { headers, cut: 30_000 },
      { content: OTHER, headers },
    ]);
    expect([hash, ranges]).toEqual([sha256(OTHER), [undefined, undefined]]);
  });
});

describe('it carries on when', () => {
  test('the only validator is an older Last-Modified', async () => {
    const headers = { etag: undefined, 'last-modified': EARLIER };
    const { hash, requests } = await downloadFrom([{ headers, cut: 30_000 }, { headers }]);
    expect([hash, requests.length, requests[1]?.headers['if-range']]).toEqual([HASH, 2, EARLIER]);
  });

  test.each<[string, Answer[], (string | undefined)[]]>([
    ['the range starts early', [{ cut: 30_000 }, { span: [16_384, 100_000] }], ['bytes=30000-']],
    ['the server caps its ranges', [{ span: [0, 10] }, { span: [10, 500] }], ['bytes=10-', 'bytes=500-']],
    ['the server is busy for a try', [{ cut: 7 }, { status: 503 }], ['bytes=7-', 'bytes=7-']],
    ['the length was unknown', [{ cut: 30_000, headers: { 'content-length': undefined } }], ['bytes=29999-']],
    [
      'only the end of the framing was lost',
      [{ cut: 1e5, headers: { 'content-length': undefined } }],
      ['bytes=99999-'],
    ],
    [
      'a chunked range ends early',
      [{ cut: 10 }, { span: [10, 50], headers: { 'content-length': undefined, 'content-range': 'bytes 10-99999/*' } }],
      ['bytes=10-', 'bytes=50-'],
    ],
  ])('%s', async (_, answers, asked) => {
    const { hash, ranges } = await downloadFrom(answers);
    expect([hash, ranges]).toEqual([HASH, [undefined, ...asked]]);
  });
});

describe('it gives up', () => {
  const attempts = (events: CallEvent[]) => events.flatMap((event) => (event.type === 'retry' ? [event.attempt] : []));

  test('after five retries in a row without headway, and keeps the bytes', async () => {
    const { error, events, files } = await downloadFrom(({ index }) => ({ cut: index === 0 || index === 3 ? 100 : 0 }));
    expect(error).toMatchObject({ kind: 'network' });
    expect(attempts(events)).toEqual([1, 2, 3, 1, 2, 3, 4, 5]);
    expect(files).toEqual(['file.bin.rxcall.json', 'file.bin.rxcall.part']);
  });

  test.each<[string, (index: number) => Answer]>([
    ['ignores Range and always drops', () => ({ ignore: 'range', cut: 500 })],
    ['changes its mind every other try', (index) => ({ headers: { etag: `"${index >> 1}"` }, cut: 500 })],
    ['only ever sends the first bytes', () => ({ span: [0, 500] })],
    ['sends the first bytes, and refuses the rest', (index) => (index % 2 ? { status: 416 } : { span: [0, 500] })],
  ])('on a server that %s', async (_, answer) => {
    const { error, hash, ranges } = await downloadFrom(({ index }) => (index < 30 ? answer(index) : { status: 400 }));
    expect([error, hash]).toMatchObject([{ kind: 'network' }, undefined]);
    expect(ranges.length).toBeLessThan(20);
  });

  test('at once on a 206 that nobody asked for and that lacks the start', async () => {
    const { error, files, ranges } = await downloadFrom([{ span: [5, 100_000] }]);
    expect([error, files, ranges]).toMatchObject([{ kind: 'validation' }, [], [undefined]]);
  });

  test('leaving nothing, if the bytes could never be continued', async () => {
    const { error, files } = await downloadFrom(() => ({ cut: 500, headers: { etag: undefined } }));
    expect([error, files]).toMatchObject([{ kind: 'network' }, []]);
  });
});

describe('operators', () => {
  test('retryCall replaces its own retries, and each try resumes', async () => {
    const [server, target] = [await serveFile(() => ({ cut: 10 })), destination()];
    await failureOf(download(client, server.url, target.path).pipe(retryCall({ retries: 2, delay: 0 })));
    expect(server.ranges()).toEqual([undefined, 'bytes=10-', 'bytes=20-']);
  });

  test('timeoutCall ends a try in mid-body, and retryCall takes it up', async () => {
    const [server, target] = [await serveFile(stallsUnlessResumed), destination()];
    const call = download(client, server.url, target.path).pipe(timeoutCall(400), retryCall({ retries: 30, delay: 0 }));
    const response: CallResponse = await call.execute();
    expect([response.status, target.hash()]).toEqual([200, HASH]);
    expect(server.ranges()).toContain('bytes=30000-');
  });
});

describe.each(['cancelAll', 'close', 'cancel', 'signal'] as const)('%s stops a download', (how) => {
  test.each(['start', 'headers', 'download-progress', 'retry'])('at %s, and another can finish it', async (type) => {
    const [server, target] = [await serveFile([{ cut: 30_000 }]), destination('old')];
    const stopper = new AbortController();
    const call = download(client, server.url, target.path, { signal: stopper.signal, retry: { delay: 60_000 } });
    const stop = {
      cancelAll: () => client.cancelAll(),
      close: () => client.close(),
      cancel: () => call.cancel(),
      signal: () => stopper.abort(),
    }[how];
    // A wait begins just after its event.
    const when = (event: CallEvent) => event.type === type && (type === 'retry' ? setImmediate(stop) : stop());
    expect(await failureOf(call.pipe(tap(when)))).toMatchObject({ kind: 'cancelled' });
    expect(target.text()).toBe('old');

    const other = new Client();
    await download(other, server.url, target.path, AT_ONCE).execute();
    expect([target.files(), target.hash()]).toEqual([['file.bin'], HASH]);
    await other.close();
  });
});

test('a download that is stopped at its last byte is not put in place, and is checked with the server later', async () => {
  const [server, target] = [await serveFile(), destination('old')];
  const atEnd = (event: CallEvent) => 'loaded' in event && event.loaded === event.total && client.cancelAll();
  await failureOf(download(client, server.url, target.path).pipe(tap(atEnd)));
  await until(() => !target.files().includes('file.bin.rxcall.lock'));
  expect([target.text(), target.held()]).toEqual(['old', 100_000]);

  await download(client, server.url, target.path).execute();
  expect([target.hash(), server.ranges()]).toEqual([HASH, [undefined, 'bytes=99999-']]);
});

test('unsubscribing at once sends nothing and leaves nothing', async () => {
  const [server, target] = [await serveFile([{ status: 404 }]), destination()];
  download(client, `${server.url}/first`, target.path).subscribe().unsubscribe();
  await failureOf(download(client, `${server.url}/second`, target.path));
  expect([server.requests.map(({ url }) => url), target.files()]).toEqual([['/second'], []]);
});
