import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { basicAuth, Client, type CallInit } from 'rxcall';
import { diskCache } from 'rxcall/node';
import { cleanUpLater, failureOf, tempFolder, until } from '../../../support/index.js';
import { bodyOf } from './support/body-of.js';
import { FRESH, origin, stopClock, type Reply } from './support/origin.js';

const pathsIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name));
const filesIn = (folder: string) => pathsIn(folder).filter((path) => statSync(path).isFile());
const bytesIn = (folder: string) => filesIn(folder).reduce((sum, path) => sum + statSync(path).size, 0);
const writer = (...args: (string | number)[]) => [
  '--import',
  'tsx',
  join(__dirname, 'support/writer.ts'),
  ...args.map(String),
];

/** Each visit is a new client with a new store, as in a new process. */
async function site(maxBytes?: number, reply?: Reply) {
  const folder = tempFolder();
  const { server } = await origin(reply ?? (({ url }) => ({ headers: FRESH, body: bodyOf(url) })));
  const visit = async (paths: string[], init?: CallInit) => {
    const client = new Client({ baseUrl: server.url, cache: diskCache(folder.path, { maxBytes }) });
    const sources = [];
    for (const path of paths) {
      const response = await client.get(path, init).execute();
      if (!reply) expect(bodyOf(path).equals(response.bytes())).toBe(true);
      sources.push(response.source);
    }
    await client.close();
    return sources;
  };
  return { folder, server, visit, root: join(folder.path, 'rxcall-v1') };
}

test('entries, and the order of their use, outlive their store', async () => {
  const { visit } = await site(100_000);
  const [a, b, c, d] = [...'abcd'].map((name) => `/${name}/30000`);
  await visit([a, b, c]);
  expect(await visit([a])).toEqual(['cache']);
  await visit([d]);

  expect(await visit([a, c, d, b])).toEqual(['cache', 'cache', 'cache', 'network']);
});

test('the folder stays within maxBytes, and keeps no empty folders or old index files', async () => {
  const { folder, visit } = await site(20_000);
  await visit(Array.from({ length: 30 }, (_, n) => `/${n}/3000`));

  expect(bytesIn(folder.path)).toBeLessThanOrEqual(20_000);
  expect(filesIn(folder.path)).toHaveLength(2 * 5);
  expect(pathsIn(folder.path).length).toBeLessThanOrEqual(3 * 2 * 5 + 5);
});

test('an entry that is written again and again takes no more room', async () => {
  const { folder, visit } = await site();
  await visit(['/a/1000']);
  const before = bytesIn(folder.path);
  for (let round = 0; round < 5; round++) await visit(['/a/1000'], { cacheMode: 'reload' });

  expect(bytesIn(folder.path)).toBe(before);
});

test('no credential is written, and only the owner can read the folder', async () => {
  const headers = { ...FRESH, vary: 'authorization, cookie, x-api-key', 'set-cookie': 'id=SECRET' };
  const { folder, root, visit } = await site(undefined, { headers, body: 'the body' });
  const init = { auth: basicAuth('SECRET', 'SECRET'), headers: { cookie: 'id=SECRET', 'x-api-key': 'SECRET' } };
  await visit(['/a?key=SECRET'], init);
  const written = filesIn(folder.path).map((path) => path + readFileSync(path, 'latin1'));

  expect(await visit(['/a?key=SECRET'], init)).toEqual(['cache']);
  expect(written.join()).toContain('the body');
  expect(written.join()).not.toMatch(new RegExp(`SECRET|${btoa('SECRET:SECRET').slice(0, 12)}`));
  if (process.platform !== 'win32') expect(statSync(root).mode & 0o777).toBe(0o700);
});

test.each<[string, string, (path: string) => void]>([
  ['content that is cut', 'content-v2', (path) => writeFileSync(path, readFileSync(path).subarray(0, -1))],
  ['content with a changed byte', 'content-v2', (path) => writeFileSync(path, readFileSync(path).fill(0, 900, 901))],
  ['content that is gone', 'content-v2', (path) => rmSync(path)],
  ['an index that is cut', 'index-v5', (path) => writeFileSync(path, readFileSync(path).subarray(0, -9))],
  ['an index that is gone', 'index-v5', (path) => rmSync(path)],
])('%s is a miss, and is mended', async (_, area, damage) => {
  const { root, visit } = await site();
  await visit(['/a/1000']);
  filesIn(join(root, area)).forEach((path) => damage(path));

  expect([await visit(['/a/1000']), await visit(['/a/1000'])]).toEqual([['network'], ['cache']]);
});

test('a folder that is removed while in use is made again', async () => {
  const { path } = tempFolder();
  const store = diskCache(join(path, 'cache'));
  await store.set('a', Buffer.from('1'));
  rmSync(join(path, 'cache'), { recursive: true });
  await store.set('b', Buffer.from('2'));

  expect([await store.get('a'), String(await store.get('b'))]).toEqual([undefined, '2']);
});

test('a folder that cannot be written fails no call, but close tells of it', async () => {
  const folder = tempFolder();
  const { client, see } = await origin({ headers: FRESH }, { cache: diskCache(folder.path) });
  folder.write('rxcall-v1/tmp', 'a file, where a folder belongs');

  expect(await see()).toBe('network: answer 1');
  expect((await failureOf(client.close())).message).toMatch(/could not write to its store: E/);
});

test("a later version's files, and anything else in the folder, are left alone", async () => {
  const { folder, visit } = await site(5000);
  const others = ['rxcall-v2/content-v2/entry', 'content-v2/entry', 'notes'].map((name) =>
    folder.write(name, name.repeat(999)),
  );
  await visit(['/a/3000', '/b/3000']);

  expect(others.filter((path) => existsSync(path))).toEqual(others);
});

test('the checked-in cache of format 1 is read', async () => {
  const { path } = tempFolder();
  cpSync(join(__dirname, 'fixtures'), path, { recursive: true });
  stopClock()(30);
  const client = new Client({ baseUrl: 'http://shop.test', cache: diskCache(path) });
  const ask = (language: string) =>
    client
      .get('greeting', {
        auth: basicAuth('ada', 'example'),
        headers: { 'accept-language': language },
        cacheMode: 'only-if-cached',
      })
      .execute();
  const [english, french] = [await ask('en'), await ask('fr')];

  expect([english.text(), french.text()]).toEqual(['Hello', 'Bonjour']);
  expect(Object.fromEntries(french.headers)).toMatchObject({ etag: '"fr"', age: '30' });
});

test('many hits at once are all served', async () => {
  const { folder, server, visit } = await site();
  await visit(['/a/100']);
  const client = new Client({ baseUrl: server.url, cache: diskCache(folder.path) });
  const responses = await Promise.all(Array.from({ length: 200 }, () => client.get('/a/100').execute()));

  expect(new Set(responses.map(({ source }) => source))).toEqual(new Set(['cache']));
});

test('a kill in mid-write spoils nothing, and what it left behind is swept away', async () => {
  const { folder, root, server, visit } = await site();
  const [large, temporary] = ['/large/4000000', join(root, 'tmp')];
  await visit(['/a/1000']);
  const child = spawn(process.execPath, writer(folder.path, 1e9, server.url, 400, large), { stdio: 'inherit' });
  const exited = once(child, 'exit');
  cleanUpLater(() => child.kill('SIGKILL'));
  // Stopped first, to be sure that it dies with a file half done.
  await until(async () => {
    if (readdirSync(temporary).length === 0) return false;
    child.kill('SIGSTOP');
    await new Promise((resolve) => setTimeout(resolve, 20));
    return readdirSync(temporary).length > 0 || !child.kill('SIGCONT');
  }, 50_000);
  child.kill('SIGKILL');
  await exited;
  expect(filesIn(temporary)).toHaveLength(1);
  utimesSync(filesIn(temporary)[0], 1, 1);

  expect(await visit(['/a/1000', large])).toEqual(['cache', 'network']);
  expect(await visit([large])).toEqual(['cache']);
  expect(filesIn(temporary)).toEqual([]);
}, 60_000);

test('two processes share a folder: each body is right, no write fails, and the bound holds', async () => {
  const maxBytes = 60_000;
  const { folder, server, visit } = await site(maxBytes);
  const paths = Array.from({ length: 16 }, (_, n) => `/${n}/5000`);
  // The first to start waits for the other, so that they do overlap.
  const meeting = await origin(async ({ url }) => {
    await until(() => new Set(meeting.requests.map((request) => request.url)).size > 1, 50_000);
    return { headers: FRESH, body: bodyOf(url) };
  });
  const run = (order: string[]) =>
    promisify(execFile)(process.execPath, writer(folder.path, maxBytes, meeting.server.url, 6, ...order));
  await Promise.all([run(paths), run(paths.toReversed())]);

  expect(bytesIn(folder.path)).toBeGreaterThan(maxBytes / 4);
  expect(bytesIn(folder.path)).toBeLessThanOrEqual(maxBytes * 1.2);
  await visit([paths[0]]);
  expect([await visit([paths[0]]), server.requests.length]).toEqual([['cache'], 1]);
  expect(bytesIn(folder.path)).toBeLessThanOrEqual(maxBytes);
}, 60_000);

test('what one store writes or drops, another on the same folder sees', async () => {
  const { path } = tempFolder();
  const [first, second] = [diskCache(path), diskCache(path)];
  await first.set('a', Buffer.from('1'));
  expect(String(await second.get('a'))).toBe('1');
  await second.delete('a');

  expect(await first.get('a')).toBeUndefined();
});

test('a bad folder is refused at once', () => {
  const file = tempFolder().write('file', '');

  expect(() => diskCache('')).toThrow('diskCache needs the path of a folder');
  expect(() => diskCache(file)).toThrow(`diskCache cannot use ${JSON.stringify(file)}`);
});

test('cacache loads only for diskCache, and is named if it is missing', () => {
  jest.isolateModules(() => {
    jest.doMock('cacache', () => {
      throw Object.assign(new Error('not installed'), { code: 'MODULE_NOT_FOUND' });
    });
    const entry = jest.requireActual<typeof import('rxcall/node')>('rxcall/node');

    expect(entry.memoryCache().get('a')).toBeUndefined();
    expect(() => entry.diskCache(tempFolder().path)).toThrow('diskCache needs the package "cacache"');
  });
  jest.dontMock('cacache');
});
