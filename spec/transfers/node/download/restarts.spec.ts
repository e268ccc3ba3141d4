import { appendFileSync, cpSync, readFileSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { Client, type CallEvent } from 'rxcall';
import { download, type DownloadOptions } from 'rxcall/node';
import { MockTransport } from 'rxcall/testing';
import { tap } from 'rxjs';
import { failureOf, record, until } from '../../../support/index.js';
import { startChild } from '../../support/child.js';
import { seededBytes, seededNumbers, sha256 } from '../../support/seeded.js';
import { CONTENT, destination, serveFile } from './support/file-server.js';

const HASH = sha256(CONTENT);
const checksum = { algorithm: 'sha256', value: HASH };
const BUSY = {
  kind: 'invalid-request',
  code: 'EBUSY',
  message: expect.stringContaining('another download is writing'),
};
let client: Client;
beforeEach(() => (client = new Client()));
afterEach(() => client.close());

/** A first run that got 30,000 bytes. */
async function interrupted(query = '', options: DownloadOptions = {}) {
  const [server, target] = [await serveFile([{ cut: 30_000 }]), destination()];
  await failureOf(download(client, server.url + query, target.path, { ...options, retry: false }));
  return { server, target, sidecar: `${target.path}.rxcall.json` };
}

test('a download survives killed processes, which keep others out while they live', async () => {
  const content = seededBytes(2_000_000, 7);
  const [first = 0, second = 0] = seededNumbers(2, 900_000, 7);
  const server = await serveFile(({ index }) => ({ content, stall: [first, second][index] }));
  const target = destination('old');
  for (const held of [first, first + second]) {
    const child = startChild(join(__dirname, 'support/download-child.ts'), server.url, target.path);
    await until(() => target.held() === held, 40_000);
    expect(await failureOf(download(client, server.url, target.path))).toMatchObject(BUSY);
    await child.kill();
    expect(target.text()).toBe('old');
  }
  const value = sha256(content);
  await download(client, server.url, target.path, { checksum: { algorithm: 'sha256', value } }).execute();
  expect([target.files(), target.hash()]).toEqual([['file.bin'], value]);
  expect(server.ranges()).toEqual([undefined, `bytes=${first}-`, `bytes=${first + second}-`]);
}, 90_000);

describe('the sidecar', () => {
  test('of format 1 is resumed from', async () => {
    const target = destination();
    cpSync(join(__dirname, 'fixtures/version-1'), target.folder.path, { recursive: true });
    const transport = new MockTransport();
    const done = download(new Client({ transport }), 'http://files.test/file.bin', target.path).execute();
    const exchange = await transport.waitFor(undefined, { timeout: 10_000 });
    const { headers } = exchange.request;
    expect([headers.get('range'), headers.get('if-range')]).toEqual(['bytes=16-', '"first"']);
    exchange.respond({ status: 206, headers: { 'content-range': 'bytes 16-30/31' }, body: 'and the second.' });
    await done;
    expect([target.files(), target.text()]).toEqual([['file.bin'], 'The first half, and the second.']);
  });

  test('holds no credential, nor the URL', async () => {
    const headers = { authorization: 'Bearer secret', cookie: 'id=secret' };
    const { server, sidecar } = await interrupted('/secret?signature=secret', { headers });
    expect(JSON.parse(readFileSync(sidecar, 'utf8'))).toEqual({
      version: 1,
      urlHash: sha256(`${server.url}/secret?signature=secret`),
      validator: `"${HASH.slice(0, 8)}"`,
      total: 100_000,
    });
  });

  test('of a later format is an error, and it and its bytes are left alone', async () => {
    const { server, target, sidecar } = await interrupted();
    writeFileSync(sidecar, '{"version":2}');
    const error = await failureOf(download(client, server.url, target.path));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining('has format 2') });
    expect([readFileSync(sidecar, 'utf8'), target.held(), target.files().length]).toEqual(['{"version":2}', 30_000, 2]);
  });

  const edit = (path: string, changes: object) =>
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...changes }));
  test.each<[string, (sidecar: string, part: string) => void]>([
    ['is missing', (sidecar) => rmSync(sidecar)],
    ['is cut short', (sidecar) => truncateSync(sidecar, 40)],
    ['has a validator that cannot be sent', (sidecar) => edit(sidecar, { validator: '"a\nb"' })],
    ['has a total that is no number', (sidecar) => edit(sidecar, { total: '9' })],
    ['has lost its bytes', (_, part) => rmSync(part)],
    ['has too many bytes', (_, part) => appendFileSync(part, CONTENT)],
  ])('that %s is not trusted', async (_, damage) => {
    const { server, target, sidecar } = await interrupted();
    damage(sidecar, `${target.path}.rxcall.part`);
    await download(client, server.url, target.path).execute();
    expect([target.files(), target.hash(), server.ranges()]).toEqual([['file.bin'], HASH, [undefined, undefined]]);
  });

  test.each([
    ['is not used', {}, undefined],
    ['is used if the checksum is the same', { checksum }, 'bytes=30000-'],
  ])('of another URL %s', async (_, options, range) => {
    const { server, target } = await interrupted('?signature=1', options);
    await download(client, `${server.url}?signature=2`, target.path, options).execute();
    expect([target.hash(), server.ranges()[1]]).toEqual([HASH, range]);
  });
});

test('a checksum covers the bytes of an earlier run, and the run after a mismatch starts clean', async () => {
  const { server, target } = await interrupted();
  writeFileSync(`${target.path}.rxcall.part`, 'rot', { flag: 'r+' });
  const call = download(client, server.url, target.path, { checksum });
  expect(await failureOf(call)).toMatchObject({ kind: 'validation' });
  await call.execute();
  expect([target.hash(), server.ranges()]).toEqual([HASH, [undefined, 'bytes=30000-', undefined]]);
});

describe('of two downloads to one path', () => {
  test('the second fails, and the first is unharmed', async () => {
    const [server, target] = [await serveFile([{ stall: 10 }]), destination()];
    const first = download(client, server.url, target.path, { retry: { delay: 0 } }).execute();
    expect(await failureOf(download(client, `${server.url}/other`, target.path))).toMatchObject(BUSY);
    await until(() => target.held() === 10);
    server.server.closeAllConnections();
    await first;
    expect([target.files(), target.hash(), server.ranges()]).toEqual([['file.bin'], HASH, [undefined, 'bytes=10-']]);
  });

  test('the second takes over if the first has just been unsubscribed', async () => {
    const [server, target] = [await serveFile([{ stall: 10 }]), destination()];
    const call = download(client, server.url, target.path);
    const first = call.subscribe();
    await until(() => target.held() === 10);
    first.unsubscribe();
    await call.execute();
    expect([target.hash(), server.ranges()[1]]).toEqual([HASH, 'bytes=10-']);
  });

  test('one whose lock was taken over puts nothing in place, and deletes nothing', async () => {
    const [server, target] = [await serveFile(), destination('old')];
    const steal = (event: CallEvent) =>
      event.type === 'download-progress' && writeFileSync(`${target.path}.rxcall.lock`, '{"token":"other"}');
    expect(await failureOf(download(client, server.url, target.path).pipe(tap(steal)))).toMatchObject(BUSY);
    expect([target.text(), target.files().length]).toEqual(['old', 4]);
  });

  const remote = JSON.stringify({ host: `not-${hostname()}`, pid: 1 });
  test.each([
    ['another host, touched lately', remote, 0, false],
    ['another host, untouched for a minute', remote, 60, true],
    ['a crash, empty and a minute old', '', 60, true],
    ['an earlier process with this id', JSON.stringify({ host: hostname(), pid: process.pid, threadId }), 0, true],
  ])('a lock from %s', async (_, owner, age, isTaken) => {
    const [server, target] = [await serveFile(), destination()];
    const time = Date.now() / 1000 - age;
    utimesSync(target.folder.write('file.bin.rxcall.lock', owner), time, time);
    const call = download(client, server.url, target.path);
    expect(await call.execute().catch((error) => error)).toMatchObject(isTaken ? { status: 200 } : BUSY);
    expect(target.files()).toEqual([isTaken ? 'file.bin' : 'file.bin.rxcall.lock']);
  });
});

describe('while a download waits for its turn', () => {
  async function meanwhile(change: (path: string) => void) {
    const { server, target } = await interrupted();
    client.dispatcher.pause();
    const act = ({ type }: CallEvent) => {
      if (type !== 'queued') return;
      change(target.path);
      setImmediate(() => client.dispatcher.resume());
    };
    const { error } = await record(download(client, server.url, target.path).pipe(tap(act)));
    return { error, target };
  }

  test.each<[string, (path: string) => void]>([
    ['deletes its bytes', (path) => rmSync(`${path}.rxcall.part`)],
    ['leaves fewer', (path) => truncateSync(`${path}.rxcall.part`, 10)],
    ['adds to them', (path) => appendFileSync(`${path}.rxcall.part`, CONTENT.subarray(30_000, 50_000))],
  ])('another process that %s does no harm', async (_, change) => {
    const { error, target } = await meanwhile(change);
    expect([error, target.files(), target.hash()]).toEqual([undefined, ['file.bin'], HASH]);
  });

  test('another process that takes the lock keeps it', async () => {
    const { error, target } = await meanwhile((path) => writeFileSync(`${path}.rxcall.lock`, '{"token":"other"}'));
    expect([error, target.held(), target.files().length]).toMatchObject([BUSY, 30_000, 3]);
  });
});
