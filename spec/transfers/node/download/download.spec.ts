import { chmodSync, readFileSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import promises, { open } from 'node:fs/promises';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { Client, combineProgress, Dispatcher, type CallError, type CallEvent } from 'rxcall';
import { download, type DownloadOptions } from 'rxcall/node';
import { lastValueFrom, tap } from 'rxjs';
import { failureOf, record, serve, until } from '../../../support/index.js';
import { seededBytes, sha256 } from '../../support/seeded.js';
import { AT_ONCE, CONTENT, destination, serveFile } from './support/file-server.js';

const HASH = sha256(CONTENT);
let client: Client;
beforeEach(() => (client = new Client()));
afterEach(async () => {
  jest.restoreAllMocks();
  await client.close();
});

async function fileHandlePrototype() {
  const handle = await open(__filename);
  await handle.close();
  return Object.getPrototypeOf(handle) as { writev(chunks: Uint8Array[], at: number): Promise<unknown> };
}

describe('a download', () => {
  test("emits a Call's events, and the Response once only the file is there", async () => {
    const [server, target] = [await serveFile(), destination()];
    let atResponse: unknown;
    const look = ({ type }: CallEvent) => type === 'response' && (atResponse = [target.files(), target.hash()]);
    const { events } = await record(download(client, server.url, target.path).pipe(tap(look)));

    expect([...new Set(events.map(({ type }) => type))]).toEqual(['start', 'headers', 'download-progress', 'response']);
    expect(events.at(-2)).toMatchObject({ loaded: 100_000, total: 100_000 });
    expect(atResponse).toEqual([['file.bin'], HASH]);
  });

  test('does nothing before a subscription, and all again for each', async () => {
    const [server, target] = [await serveFile(), destination()];
    const call = download(client, server.url, pathToFileURL(target.path), { progressInterval: false });
    expect(target.files()).toEqual([]);
    await call.execute();
    const { events } = await record(call);
    expect(events.map(({ type }) => type)).toEqual(['start', 'headers', 'response']);
    expect(server.ranges()).toEqual([undefined, undefined]);
  });

  test.each([
    ['an empty file', Buffer.alloc(0), {}],
    ['a file of unknown length', CONTENT, { 'content-length': undefined }],
    ["a file over the client's maxResponseBytes", CONTENT, {}],
  ])('saves %s', async (_, content, headers) => {
    const [server, target] = [await serveFile([{ content, headers }]), destination('old')];
    const response = await download(client.extend({ maxResponseBytes: 10 }), server.url, target.path).execute();
    expect(target.hash()).toBe(sha256(content));
    expect(response.headers.get('content-length')).toBe(String(content.length));
  });

  test.each([
    ['a file', 'old'],
    ['a file that is not there yet', undefined],
  ])('follows links to %s, and leaves them in place', async (_, existing) => {
    const [server, target, link] = [await serveFile(), destination(existing), destination()];
    symlinkSync(target.path, join(link.folder.path, 'latest'));
    symlinkSync('latest', link.path);
    await download(client, server.url, link.path).execute();
    expect([target.hash(), target.files(), readlinkSync(link.path)]).toEqual([HASH, ['file.bin'], 'latest']);
  });

  test('refuses a link that leads to itself', async () => {
    const [server, link] = [await serveFile(), destination()];
    symlinkSync(link.path, link.path);
    const error = await failureOf(download(client, server.url, link.path));
    expect(error).toMatchObject({ kind: 'invalid-request', code: 'ELOOP' });
  });

  test('has let go of its lock when the client has closed', async () => {
    const [server, target] = [await serveFile([{ stall: 10 }]), destination()];
    const failed = failureOf(download(client, server.url, target.path));
    await until(() => target.held() === 10);
    await client.close();
    expect(target.files()).toEqual(['file.bin.rxcall.json', 'file.bin.rxcall.part']);
    expect(await failed).toMatchObject({ kind: 'cancelled' });
  });

  test('takes a name as long as the file system allows', async () => {
    const [server, target] = [await serveFile(), destination()];
    await download(client, server.url, join(target.folder.path, 'n'.repeat(255))).execute();
    expect(target.files()).toEqual(['n'.repeat(255)]);
  });

  test('keeps a private file private, also while it is partial', async () => {
    const [server, target] = [await serveFile([{ cut: 10 }]), destination('old')];
    chmodSync(target.path, 0o600);
    await failureOf(download(client, server.url, target.path, { retry: false }));
    expect(statSync(`${target.path}.rxcall.part`).mode & 0o777).toBe(0o600);
    await download(client, server.url, target.path).execute();
    expect(statSync(target.path).mode & 0o777).toBe(0o600);
  });

  test('holds its slot until its last byte, and downloads start in the order of subscription', async () => {
    const [server, target] = [await serveFile([{ stall: 10 }]), destination()];
    const single = new Client({ baseUrl: server.url, dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
    let queued = 0;
    const watching = single.dispatcher.state$.subscribe((state) => (queued = state.queued));
    const first = download(single, 'a', target.path).subscribe();
    const rest = ['b', 'c', 'd'].map((name) => download(single, name, target.path + name).execute());
    await until(() => target.held() === 10 && queued === 3);
    expect(server.requests).toHaveLength(1);

    first.unsubscribe();
    await Promise.all(rest);
    expect(server.requests.map(({ url }) => url)).toEqual(['/a', '/b', '/c', '/d']);
    watching.unsubscribe();
    await single.close();
  });

  test('writes nothing while it waits, and few of a batch hold a lock at once', async () => {
    const [server, target] = [await serveFile(() => ({ content: Buffer.from('a') })), destination()];
    const few = new Client({ baseUrl: server.url, dispatcher: new Dispatcher({ maxConcurrent: 4 }) });
    let [queued, most] = [0, 0];
    const watching = few.dispatcher.state$.subscribe((state) => (queued = state.queued));
    const countLocks = () => (most = Math.max(most, target.files().filter((name) => name.endsWith('.lock')).length));
    few.dispatcher.pause();
    const calls = Array.from({ length: 100 }, (_, index) =>
      download(few, '', target.path + index).pipe(tap(countLocks)),
    );
    const batch = lastValueFrom(combineProgress(calls));
    await until(() => queued === 100);
    expect(target.files()).toEqual([]);

    few.dispatcher.resume();
    expect([(await batch).done, target.files().length]).toEqual([100, 100]);
    expect(most).toBeLessThan(40);
    watching.unsubscribe();
    await few.close();
  }, 30_000);

  test('is counted by combineProgress, drops and failures included', async () => {
    const answers = { '/a': { cut: 40_000 }, '/b': {}, '/c': { status: 404 } } as Record<string, object>;
    const [server, target] = [await serveFile(({ url }) => answers[url]!), destination()];
    const calls = ['a', 'b', 'c'].map((name) => download(client, `${server.url}/${name}`, target.path + name, AT_ONCE));
    expect(await lastValueFrom(combineProgress(calls))).toMatchObject({ done: 2, failed: 1, loaded: 200_000 });
  });
});

describe('an existing file is untouched', () => {
  test.each([404, 204, 202, 304])('by status %d, even if the client accepts it', async (status) => {
    const server = await serve((_, response) => response.writeHead(status).end());
    const target = destination('old');
    const lenient = client.extend({ acceptStatus: () => true });
    const error = await failureOf(download(lenient, server.url, target.path));
    expect(error).toMatchObject({ kind: 'status', response: { status } });
    expect([target.files(), target.text()]).toEqual([['file.bin'], 'old']);
    await lenient.close();
  });

  test.each([
    ['by its Content-Length', { stall: 0 }],
    ['as it arrives', { headers: { 'content-length': undefined } }],
    ['once decoded', { content: gzipSync(Buffer.alloc(100_000)), headers: { 'content-encoding': 'gzip' } }],
  ])("by a file that is over the download's maxResponseBytes %s", async (_, answer) => {
    const [server, target] = [await serveFile([answer]), destination('old')];
    const error = await failureOf(download(client, server.url, target.path, { maxResponseBytes: 99_999 }));
    expect(error).toMatchObject({ kind: 'limit', message: expect.stringContaining('over maxResponseBytes (99999)') });
    expect([target.text(), server.requests.length]).toEqual(['old', 1]);
    expect(target.held() ?? 0).toBeLessThan(100_000);

    await download(client, server.url, target.path, { maxResponseBytes: 100_000 }).execute();
    expect(target.hash()).toBe(HASH);
  });

  test('by a body that is cut short', async () => {
    const [server, target] = [await serveFile([{ cut: 99_999 }]), destination('old')];
    const error = await failureOf(download(client, server.url, target.path, { retry: false }));
    expect(error).toMatchObject({ kind: 'network' });
    expect([target.text(), target.held()]).toEqual(['old', 99_999]);
  });

  test.each(['ENOSPC', 'EDQUOT'])('by a disk that gives %s from the start', async (code) => {
    const [server, target] = [await serveFile(), destination('old')];
    jest.spyOn(promises, 'writeFile').mockRejectedValue(Object.assign(new Error('no room'), { code }));
    expect(await failureOf(download(client, server.url, target.path))).toMatchObject({ kind: 'body', code });
    expect([target.files(), target.text()]).toEqual([['file.bin'], 'old']);
  });

  test('by a full disk, and the download carries on once there is room', async () => {
    const [server, target] = [await serveFile(), destination('old')];
    const prototype = await fileHandlePrototype();
    const { writev } = prototype;
    const full = jest.spyOn(prototype, 'writev').mockImplementation(function (this: unknown, chunks, at) {
      if (at < 70_000) return writev.call(this, [Buffer.concat(chunks).subarray(0, 70_000 - at)], at);
      return Promise.reject(Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' }));
    });
    const error = await failureOf<CallError>(download(client, server.url, target.path));
    expect(error).toMatchObject({ kind: 'body', code: 'ENOSPC' });
    expect(error.message).toContain(`${target.path} cannot be written`);
    expect([target.text(), server.requests.length]).toEqual(['old', 1]);

    full.mockRestore();
    await download(client, server.url, target.path).execute();
    expect([target.hash(), server.ranges()[1]]).toEqual([HASH, 'bytes=70000-']);
  });
});

test('a slow disk slows the server', async () => {
  const chunk = seededBytes(1 << 20);
  let [sent, written, mostAhead] = [0, 0, 0];
  const server = await serve(async (_, response) => {
    for (; sent < 96; sent++) await new Promise((resolve) => response.write(chunk, resolve));
    response.end();
  });
  const prototype = await fileHandlePrototype();
  jest.spyOn(prototype, 'writev').mockImplementation(async function (this: { truncate(to: number): unknown }, chunks) {
    const bytesWritten = chunks.reduce((size, { length }) => size + length, 0);
    // The first write lasts until the server has stopped, or has sent it all.
    for (let last = -1; written === 0 && last !== sent;) {
      last = sent;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    mostAhead = Math.max(mostAhead, sent - written / chunk.length);
    await this.truncate((written += bytesWritten));
    return { bytesWritten };
  });
  await download(client, server.url, destination().path).execute();
  expect(written).toBe(96 << 20);
  expect(mostAhead).toBeLessThan(64);
});

describe('a checksum', () => {
  test.each([
    ['sha256', HASH],
    ['SHA-256', HASH.toUpperCase()],
    ['md5', createHash('md5').update(CONTENT).digest('base64')],
  ])('of %s as %s passes', async (algorithm, value) => {
    const [server, target] = [await serveFile(), destination()];
    await download(client, server.url, target.path, { checksum: { algorithm, value } }).execute();
    expect(target.hash()).toBe(HASH);
  });

  test('that does not match names both hashes, and leaves only the old file', async () => {
    const [server, target] = [await serveFile(), destination('old')];
    const checksum = { algorithm: 'sha256', value: sha256('other') };
    const error = await failureOf<CallError>(download(client, server.url, target.path, { checksum }));
    expect(error.kind).toBe('validation');
    expect(error.message).toContain(`sha256 is ${HASH}, not ${checksum.value}`);
    expect([target.files(), target.text()]).toEqual([['file.bin'], 'old']);
  });
});

describe('a content coding', () => {
  const coded = { content: gzipSync(CONTENT), headers: { 'content-encoding': 'gzip' } };

  test("is not asked for, whatever the client's headers", async () => {
    const [server, target] = [await serveFile(), destination()];
    await download(client, server.url, target.path, { headers: { 'accept-encoding': 'gzip' } }).execute();
    expect(server.requests[0]?.headers['accept-encoding']).toBe('identity');
  });

  test('that comes anyway is resumed in coded bytes, and undone before the checksum', async () => {
    const [server, target] = [await serveFile([{ ...coded, cut: 5000 }, coded]), destination()];
    const checksum = { algorithm: 'sha256', value: HASH };
    const { headers } = await download(client, server.url, target.path, { ...AT_ONCE, checksum }).execute();
    expect([target.files(), target.hash(), server.ranges()[1]]).toEqual([['file.bin'], HASH, 'bytes=5000-']);
    expect([headers.get('content-encoding'), headers.get('content-length')]).toEqual([undefined, '100000']);
  });

  test('stays if the checksum is of the coded bytes, as that of a .tar.gz is', async () => {
    const [server, target] = [await serveFile([{ ...coded, cut: 5000 }, coded]), destination()];
    const checksum = { algorithm: 'sha256', value: sha256(coded.content) };
    await download(client, server.url, target.path, { ...AT_ONCE, checksum }).execute();
    expect([target.files(), target.hash()]).toEqual([['file.bin'], checksum.value]);
  });

  test('is undone with a warning for a file named .gz that has no checksum', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
    const [server, target] = [await serveFile([coded, coded]), destination()];
    await download(client, server.url, target.path).execute();
    expect(warn).not.toHaveBeenCalled();
    await download(client, server.url, `${target.path}.tar.gz`).execute();
    expect(warn.mock.calls[0]?.[0]).toContain('To keep it packed');
  });

  test('stays under Accept-Encoding: identity', async () => {
    const [server, target] = [await serveFile([coded]), destination()];
    await download(client, server.url, target.path, { headers: { 'accept-encoding': 'identity' } }).execute();
    expect(target.hash()).toBe(sha256(coded.content));
  });

  test('that changes between tries starts the file again', async () => {
    const plain = { headers: { etag: '"same"', 'content-length': undefined }, cut: 5000 };
    const gzipped = { ...coded, headers: { ...coded.headers, etag: '"same"' } };
    const [server, target] = [await serveFile([plain, gzipped, gzipped]), destination()];
    await download(client, server.url, target.path, AT_ONCE).execute();
    expect([target.hash(), server.ranges()]).toEqual([HASH, [undefined, 'bytes=4999-', undefined]]);
  });

  test('that is corrupt is a decode error, and nothing is kept', async () => {
    const server = await serveFile([{ ...coded, content: coded.content.subarray(0, -9) }]);
    const target = destination('old');
    expect(await failureOf(download(client, server.url, target.path))).toMatchObject({ kind: 'decode' });
    expect([target.files(), readFileSync(target.path, 'utf8')]).toEqual([['file.bin'], 'old']);
  });
});

describe('bad input is refused through the Observable, before anything is sent', () => {
  test.each<[unknown, string]>([
    [{ chekcsum: 1 }, 'unknown download option "chekcsum"; the options are checksum,'],
    [{ stream: true }, 'unknown download option "stream"'],
    [{ retry: 'yes' }, 'option "retry" must be'],
    [{ checksum: HASH }, 'checksum options must be an object'],
    [{ checksum: { algorithm: 'crc', value: 'ab' } }, '"algorithm" must be one of'],
    [{ checksum: { algorithm: 'sha256', value: HASH.slice(2) } }, '"value" must be 32 bytes'],
    [null, 'download options must be an object'],
  ])('options %j', async (options, problem) => {
    const [server, target] = [await serveFile(), destination()];
    const error = await failureOf(download(client, server.url, target.path, options as DownloadOptions));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining(problem) });
    expect([server.connections, target.files()]).toEqual([0, []]);
  });

  test.each<[string, (folder: string) => unknown, string]>([
    ['missing', () => undefined, '"path" must be a string or a URL'],
    ['empty', () => '', 'must name a file'],
    ['a folder', (folder) => folder, 'is a folder or a device'],
    ['in a missing folder', (folder) => join(folder, 'no', 'file'), 'cannot be written: ENOENT'],
  ])('a path that is %s', async (_, pathIn, problem) => {
    const server = await serveFile();
    const error = await failureOf(download(client, server.url, pathIn(destination().folder.path) as string));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining(problem) });
    expect(server.connections).toBe(0);
  });
});
