import {
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { inspect } from 'node:util';
import { cookieJar } from 'rxcall/node';
import { failureOf, runScript, tempFolder, until } from '../../../support/index.js';
import { visitor } from './support.js';

const HOME = 'https://app.example.com/';
const FIXTURE = readFileSync(join(__dirname, 'fixtures/version-1.json'), 'utf8');

const newPath = () => join(tempFolder().path, 'cookies.json');
const savedIn = (path: string) => cookieJar({ path }).getCookieHeader(HOME);

afterEach(() => jest.restoreAllMocks());

test('cookies, session cookies included, outlive the client that got them', async () => {
  const path = newPath();
  const { client, visit } = visitor(cookieJar({ path }));
  await visit(HOME, 'session=1', 'kept=\xe9; Max-Age=3600', 'gone=1');
  await visit(HOME, 'gone=; Max-Age=0');
  await client.close();
  expect(await savedIn(path)).toBe('session=1; kept=\xe9');
});

test('the file is written without a close, and not before there is something to save', async () => {
  const path = newPath();
  const idle = visitor(cookieJar({ path }));
  await idle.visit(HOME);
  await idle.client.close();
  expect(existsSync(path)).toBe(false);

  await visitor(cookieJar({ path })).visit(HOME, 'a=1');
  await until(async () => (await savedIn(path)) === 'a=1');
});

test('setCookie and clear resolve once their change is on disk, also while other writes are under way', async () => {
  const path = newPath();
  const jar = cookieJar({ path });
  const checks: Promise<void>[] = [];
  for (let index = 0; index < 30; index++) {
    const saved = jar.setCookie(`c${index}=1`, HOME);
    checks.push(saved.then(() => expect(readFileSync(path, 'utf8')).toContain(`"c${index}"`)));
    await new Promise(setImmediate);
  }
  await Promise.all(checks);
  await jar.clear();
  expect(await savedIn(path)).toBeUndefined();
  expect(readdirSync(dirname(path))).toEqual(['cookies.json']);
});

test('the file, and a folder made for it, are private to their owner', async () => {
  const path = join(tempFolder().path, 'state/cookies.json');
  await cookieJar({ path }).setCookie('a=1', HOME);
  expect([statSync(path).mode & 0o777, statSync(dirname(path)).mode & 0o777]).toEqual([0o600, 0o700]);
});

test('a write replaces the file whole: a reader that has it open sees the old one', async () => {
  const path = tempFolder().write('cookies.json', FIXTURE);
  const reader = openSync(path, 'r');
  await cookieJar({ path }).setCookie('a=1', HOME);
  expect(readFileSync(reader, 'utf8')).toBe(FIXTURE);
  closeSync(reader);
  expect(await savedIn(path)).toBe('session=abc123; a=1');
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test('a link to the file stays a link, and an empty file is an empty jar', async () => {
  const [target, path] = [tempFolder().write('real.json', ''), newPath()];
  symlinkSync(target, path);
  await cookieJar({ path }).setCookie('a=1', HOME);
  expect(lstatSync(path).isSymbolicLink()).toBe(true);
  expect(await savedIn(target)).toBe('a=1');
});

test('a file of version 1 is read, and written back in the same form less what has expired', async () => {
  const path = tempFolder().write('cookies.json', FIXTURE);
  const jar = cookieJar({ path });
  expect(await jar.getCookieHeader(`${HOME}settings`)).toBe('theme=dark; session=abc123');
  await jar.setCookie('a=1', 'https://example.org/');
  await jar.clear('https://example.org/');
  const original = JSON.parse(FIXTURE);
  expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({ ...original, cookies: original.cookies.slice(0, 2) });
});

describe.each([
  ['cut short', FIXTURE.slice(0, 200), /is damaged/],
  ['not JSON', 'abc123', /is damaged/],
  ['null', 'null', /is damaged/],
  ["another program's", '{ "version": 1, "cookies": [] }', /not a cookie file of rxcall/],
  ['wrong in one cookie', FIXTURE.replace('"hostOnly": true', '"hostOnly": "yes"'), /is damaged/],
  ['hiding a header in a value', FIXTURE.replace('dark', 'a\\r\\nX-Admin: 1'), /is damaged/],
  ['of a later version', FIXTURE.replace('"version": 1', '"version": 2'), /version 2.*upgrade rxcall/],
])('a file that is %s', (_name, content, reason) => {
  test('is refused, by its path and without its content', async () => {
    const path = tempFolder().write('cookies.json', content);
    const error = await failureOf((async () => cookieJar({ path }))());
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(reason) });
    expect(error.message).toContain(path);
    expect(inspect(error)).not.toContain('abc123');
  });

  test('is not overwritten by a jar that was opened earlier', async () => {
    jest.spyOn(process, 'emitWarning').mockImplementation();
    const path = newPath();
    const jar = cookieJar({ path });
    writeFileSync(path, content);
    await expect(jar.setCookie('a=1', HOME)).rejects.toThrow(reason);
    expect(readFileSync(path, 'utf8')).toBe(content);
  });
});

test('a path that is a folder is refused', () => {
  expect(() => cookieJar({ path: tempFolder().path })).toThrow(/cannot use the cookie file .*EISDIR/);
});

describe('when the file cannot be written', () => {
  async function failToWrite() {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
    const obstacle = join(tempFolder().path, 'state');
    const path = join(obstacle, 'cookies.json');
    const { client, visit } = visitor(cookieJar({ path }));
    writeFileSync(obstacle, 'a file where the folder should be');
    await visit(HOME, 'a=1');
    await until(() => warn.mock.calls.length > 0);
    return { client, visit, warn, obstacle, path };
  }

  test('calls go on, there is one warning, and close rejects', async () => {
    const { client, visit, warn } = await failToWrite();
    expect(await visit(HOME, 'b=2')).toBe('a=1');
    await expect(client.close()).rejects.toThrow(/cannot save the cookie file .*ENOTDIR/);
    expect(warn).toHaveBeenCalledTimes(1);
  });

  test('close tries again, and nothing is lost if the fault has passed', async () => {
    const { client, obstacle, path } = await failToWrite();
    rmSync(obstacle);
    await client.close();
    expect(await savedIn(path)).toBe('a=1');
  });
});

test("a jar warns when it overwrites another's changes, and not when it follows on from them", async () => {
  const { stderr } = await runScript(`
    const open = () => require('rxcall/node').cookieJar({ path: ${JSON.stringify(newPath())} });
    (async () => {
      const [first, second] = [open(), open()];
      await first.setCookie('a=1', '${HOME}');
      await first.setCookie('b=1', '${HOME}');
      await open().setCookie('c=1', '${HOME}');
      console.error('no loss so far');
      await second.setCookie('d=1', '${HOME}');
    })();`);
  expect(stderr).toMatch(/^no loss so far\n.*has written to the cookie file .* its changes are lost/);
});
