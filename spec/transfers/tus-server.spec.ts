import { existsSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import {
  Client,
  combineProgress,
  resumableUpload,
  terminateUpload,
  type CallEvent,
  type CallResponse,
  type Interceptor,
} from 'rxcall';
import { file } from 'rxcall/node';
import { lastValueFrom, tap } from 'rxjs';
import { failureOf, record, serveRaw, tempFolder, until } from '../support/index.js';
import { withWarnings } from '../support/warnings.js';
import { startChild } from './support/child.js';
import { seededBytes, seededNumbers, sha256 } from './support/seeded.js';

const CONTENT = seededBytes(3_000_000);
const HASH = sha256(CONTENT);
let [store, port, endpoint] = ['', 0, ''];
let client: Client;

beforeAll(async () => {
  store = tempFolder().path;
  const server = startChild(join(__dirname, 'support/tus-server.mjs'), store);
  await until(() => server.output.includes('\n'), 40_000);
  port = Number(server.output);
  endpoint = `http://127.0.0.1:${port}/files`;
}, 45_000);
beforeEach(() => (client = new Client()));
afterEach(async () => {
  jest.restoreAllMocks();
  await client.close();
});

const storedAt = (url: string) => join(store, basename(url));
const hashAt = (url: string) => sha256(readFileSync(storedAt(url)));
const infoAt = (url: string) => JSON.parse(readFileSync(`${storedAt(url)}.json`, 'utf8'));

/** A link to the server that lets each PATCH pass the next of `limits` bytes, and then drops or goes silent. */
async function faultyLink(limits: number[], fault: 'drop' | 'stall') {
  const offsets: number[] = [];
  const link = await serveRaw((socket) => {
    const upstream = connect(port, '127.0.0.1').unref();
    let left = Infinity;
    upstream.on('data', (chunk) => socket.write(chunk)).on('error', () => socket.destroy());
    upstream.on('end', () => socket.end());
    socket.on('close', () => upstream.end());
    socket.on('data', (chunk: Buffer) => {
      const offset = /^PATCH .*?upload-offset: (\d+)/is.exec(chunk.toString('latin1', 0, 1000))?.[1];
      if (offset) left = limits[offsets.push(Number(offset)) - 1] ?? Infinity;
      if (left > 0) upstream.write(chunk.subarray(0, Math.min(left, chunk.length)));
      if ((left -= chunk.length) <= 0 && fault === 'drop') socket.destroy();
    });
  });
  return { endpoint: `${link.url}/files`, offsets };
}

test('a file arrives whole, with its name, its type and metadata', async () => {
  const source = file(tempFolder().write('旅行.mp4', CONTENT));
  const onUploadUrl = jest.fn();
  const metadata = { album: 'a, b c', empty: '' };
  const { url, status } = await resumableUpload(client, endpoint, source, { metadata, onUploadUrl }).execute();
  expect([status, hashAt(url), onUploadUrl.mock.calls]).toEqual([204, HASH, [[url]]]);
  expect(infoAt(url).metadata).toEqual({ filename: '旅行.mp4', filetype: 'video/mp4', album: 'a, b c', empty: null });
});

test.each([
  ['a Blob in chunks', CONTENT, 700_000],
  ['an empty Blob', Buffer.alloc(0), undefined],
])('%s arrives whole', async (_, content, chunkSize) => {
  const { url } = await resumableUpload(client, endpoint, new Blob([new Uint8Array(content)]), { chunkSize }).execute();
  expect([hashAt(url), infoAt(url).size]).toEqual([sha256(content), content.length]);
});

test.each([
  [1, 'file', undefined],
  [2, 'file', 500_000],
  [3, 'Blob', undefined],
  [4, 'Blob', 300_000],
])('an upload survives being cut at random offsets (seed %d, a %s)', async (seed, kind, chunkSize) => {
  const link = await faultyLink(seededNumbers(8, 290_000, seed), 'drop');
  const source = kind === 'file' ? file(tempFolder().write('a', CONTENT)) : new Blob([new Uint8Array(CONTENT)]);
  // The server may lose what it had buffered at a drop, so not every try makes headway.
  const options = { chunkSize, retry: { retries: 12, delay: 10 } };
  const { events, error } = await record(resumableUpload(client, link.endpoint, source, options));

  expect(error).toBeUndefined();
  expect(hashAt((events.at(-1) as CallResponse).url)).toBe(HASH);
  expect(events.filter(({ type }) => type === 'retry').length).toBeGreaterThanOrEqual(8);
  expect(link.offsets[8]).toBeGreaterThan(0);
  expect(events.findLast(({ type }) => type === 'upload-progress')).toMatchObject({ loaded: 3e6, total: 3e6 });
});

test('an upload survives a killed process, from the URL that it reported', async () => {
  const folder = tempFolder();
  const [path, urlFile] = [folder.write('a', CONTENT), folder.write('url', '')];
  const limit = 10_000 + seededNumbers(1, 2_000_000, 9)[0]!;
  const link = await faultyLink([limit], 'stall');
  const child = startChild(join(__dirname, 'support/upload-child.ts'), link.endpoint, path, urlFile);
  await until(() => link.offsets.length > 0, 40_000);
  const uploadUrl = readFileSync(urlFile, 'utf8');
  await until(() => statSync(storedAt(uploadUrl)).size > limit - 1000);
  await child.kill();

  const { url } = await resumableUpload(client, link.endpoint, file(path), { uploadUrl }).execute();
  expect([url, hashAt(url)]).toEqual([uploadUrl, HASH]);
  expect(link.offsets[1]).toBeGreaterThan(limit - 1000);
}, 60_000);

test('an upload that is finished already is only asked about', async () => {
  const source = new Blob(['whole']);
  const { url } = await resumableUpload(client, endpoint, source).execute();
  const { events } = await record(resumableUpload(client, endpoint, source, { uploadUrl: url }));
  expect(events).toMatchObject([
    { type: 'start', request: { method: 'HEAD' } },
    { type: 'upload-progress', loaded: 5, total: 5 },
    { type: 'headers', status: 200 },
    { type: 'response', url },
  ]);
});

test('a terminated upload is gone, and resuming it makes a new one', async () => {
  const source = new Blob(['whole']);
  const { url: uploadUrl } = await resumableUpload(client, endpoint, source).execute();
  expect((await terminateUpload(client, uploadUrl).execute()).status).toBe(204);
  expect(existsSync(storedAt(uploadUrl))).toBe(false);
  expect(await failureOf(terminateUpload(client, uploadUrl))).toMatchObject({ response: { status: 404 } });

  const onUploadUrl = jest.fn();
  const { url } = await resumableUpload(client, endpoint, source, { uploadUrl, onUploadUrl }).execute();
  expect([url === uploadUrl, hashAt(url), onUploadUrl.mock.calls]).toEqual([false, sha256('whole'), [[url]]]);
});

test('combineProgress sums uploads', async () => {
  const sources = [new Blob(['12345']), file(tempFolder().write('a', CONTENT))];
  const batch = combineProgress(sources.map((source) => resumableUpload(client, endpoint, source, { chunkSize: 1e6 })));
  expect(await lastValueFrom(batch)).toMatchObject({ done: 2, loaded: 3_000_005, total: 3_000_005 });
});

const textAt = (url: string) => readFileSync(storedAt(url), 'utf8');
const methodsOf = (events: CallEvent[]) =>
  events.flatMap(({ type, request }) => (type === 'start' ? [request.method] : [])).join(' ');

describe('an upload that was left half done', () => {
  type Source = Parameters<typeof resumableUpload>[2];

  async function begin(source: Source, metadata?: Record<string, string>) {
    let uploadUrl = '';
    const options = { metadata, chunkSize: 4, onUploadUrl: (url: string) => (uploadUrl = url) };
    let left = false;
    const failOnce: Interceptor = (request, next) => {
      if (left || request.headers.get('upload-offset') !== '4') return next(request);
      left = true;
      throw new Error('stopped');
    };
    client = new Client({ interceptors: [failOnce] });
    const call = resumableUpload(client, endpoint, source, options);
    await failureOf(call);
    return { call, uploadUrl };
  }
  function rewritable() {
    const path = tempFolder().write('a', 'AAAAAAAA');
    const rewrite = () => {
      writeFileSync(path, 'BBBBBBBB');
      utimesSync(path, 1, 1);
    };
    return { source: file(path), rewrite };
  }
  const picked = (text: string, lastModified: number) => new File([text], 'a', { lastModified });

  test('is made anew by its Call once the file is rewritten', async () => {
    const { source, rewrite } = rewritable();
    const { call } = await begin(source);
    rewrite();
    expect(textAt((await call.execute()).url)).toBe('BBBBBBBB');
  });

  test.each([
    ['the same client', { album: 'a' }, () => client],
    ['one that extends it', { album: 'a' }, () => client.extend({ headers: { tenant: 'a' } })],
    ['another client', undefined, () => new Client()],
  ])('is made anew, for a rewritten file and its uploadUrl, by %s', async (_, metadata, later) => {
    const { source, rewrite } = rewritable();
    const { uploadUrl } = await begin(source, metadata);
    rewrite();
    const onUploadUrl = jest.fn();
    const { url } = await resumableUpload(later(), endpoint, source, { metadata, uploadUrl, onUploadUrl }).execute();
    expect([textAt(url), onUploadUrl.mock.calls]).toEqual(['BBBBBBBB', [[url]]]);
  });

  test('is made anew by a Call with uploadUrl that has met the change', async () => {
    const { source, rewrite } = rewritable();
    const { uploadUrl } = await begin(source, {});
    const call = resumableUpload(new Client(), endpoint, source, { uploadUrl });
    const error = await failureOf(call.pipe(tap(({ type }) => type === 'start' && rewrite())));
    expect(error).toMatchObject({ kind: 'body' });
    expect(textAt((await call.execute()).url)).toBe('BBBBBBBB');
  });

  test.each<[string, Source, Source, boolean, string?, string?]>([
    ['a File that has changed', picked('AAAAAAAA', 1), picked('BBBBBBBB', 2), false],
    ['a File of another size', picked('AAAAAAAA', 1), picked('BBBBBBBBB', 2), false],
    ['a File that has not', picked('AAAAAAAA', 1), picked('AAAAAAAA', 1), true],
    ['a Blob', new Blob(['AAAAAAAA']), new Blob(['AAAAAAAA']), true],
    ['a File, after a start with no filemodified', new Blob(['AAAAAAAA']), picked('AAAAAAAA', 1), true],
    ['a Blob with another filemodified', new Blob(['AAAAAAAA']), new Blob(['BBBBBBBB']), false, 'v1', 'v2'],
  ] as const)('is rightly judged by another client for %s', async (...[, before, after, resumes, first, second]) => {
    const { uploadUrl } = await begin(before, first ? { filemodified: first } : undefined);
    const metadata = second ? { filemodified: second } : undefined;
    const { url } = await resumableUpload(new Client(), endpoint, after, { uploadUrl, metadata }).execute();
    expect([url === uploadUrl, textAt(url)]).toEqual([resumes, await (after as Blob).text()]);
  });

  test.each([{ album: 'a' }, undefined])(
    'is resumed with a warning where another client has no way to check, with metadata %j',
    async (metadata) => {
      const { rxcall, warnings } = withWarnings();
      const source = picked('AAAAAAAA', 1);
      const { uploadUrl } = await begin(source, metadata ?? {});
      const resumed = async (by: Client, resume: typeof resumableUpload) =>
        (
          await resume(by, endpoint, source, { uploadUrl, metadata })
            .execute()
            .finally(() => by.close())
        ).url;
      expect([await resumed(client, resumableUpload), warnings]).toEqual([uploadUrl, []]);
      expect(await resumed(new rxcall.Client(), rxcall.resumableUpload)).toBe(uploadUrl);
      expect(warnings).toEqual([expect.stringContaining('filemodified')]);
    },
  );
});

describe('a finish hook', () => {
  const source = new Blob(['whole']);

  test.each([422, 403])(
    'that answers %d fails each run: of the Call, a new one, and another client',
    async (status) => {
      const [metadata, urls] = [{ answers: String(status) }, [] as string[]];
      const call = resumableUpload(client, endpoint, source, { metadata, onUploadUrl: (url) => urls.push(url) });
      const resumed = (by: Client) => resumableUpload(by, endpoint, source, { metadata, uploadUrl: urls[0] });
      for (const run of [() => call, () => call, () => resumed(client), () => resumed(new Client())]) {
        expect(await failureOf(run())).toMatchObject({ response: { status } });
      }
    },
  );

  test.each([
    ['500 204', undefined],
    ['500 422', 422],
  ])('that answers %s is asked again, with no bytes', async (answers, status) => {
    const options = { metadata: { answers }, retry: { delay: 0 } };
    const { events, error } = await record(resumableUpload(client, endpoint, source, options));
    expect([methodsOf(events), error]).toMatchObject(['POST PATCH HEAD PATCH', status && { response: { status } }]);
  });

  test('that accepted is confirmed to another client, which sends no bytes', async () => {
    const { url } = await resumableUpload(client, endpoint, source).execute();
    const { events } = await record(resumableUpload(new Client(), endpoint, source, { uploadUrl: url }));
    expect([methodsOf(events), events.at(-1), textAt(url)]).toMatchObject([
      'HEAD PATCH',
      { status: 204, url },
      'whole',
    ]);
  });
});

test.each([5, CONTENT.length, 0])("a client's query does not lose an upload of %d bytes", async (size) => {
  const keyed = client.extend({ baseUrl: `http://127.0.0.1:${port}`, query: { api_key: 'k' }, retry: false });
  const source = new Blob([new Uint8Array(CONTENT.subarray(0, size))]);
  const { url } = await resumableUpload(keyed, 'files', source).execute();
  expect(hashAt(url)).toBe(sha256(CONTENT.subarray(0, size)));
  expect((await resumableUpload(keyed, 'files', source, { uploadUrl: url }).execute()).url).toBe(url);
  await terminateUpload(keyed, url).execute();
  expect(existsSync(storedAt(url))).toBe(false);
  await keyed.close();
});
