import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import promises from 'node:fs/promises';
import { basename, join } from 'node:path';
import { cookieJar } from 'rxcall/node';
import { runScript, tempFolder } from '../../../support/index.js';

const HOME = 'https://app.example.com/';
const draftOf = (writer: number) => `cookies.json.${writer}.${randomUUID()}.tmp`;

afterEach(() => jest.restoreAllMocks());

test('the draft of a process that was killed as it saved is cleared by the next jar, and the file is whole', async () => {
  const folder = tempFolder().path;
  const path = join(folder, 'cookies.json');
  await cookieJar({ path }).setCookie('a=1', HOME);
  const killed = runScript(`
    require('node:fs/promises').rename = () => process.kill(process.pid, 'SIGKILL');
    require('rxcall/node').cookieJar({ path: ${JSON.stringify(path)} }).setCookie('b=2', '${HOME}');`);
  await expect(killed).rejects.toMatchObject({ signal: 'SIGKILL' });
  expect(readdirSync(folder)).toHaveLength(2);

  expect(await cookieJar({ path }).getCookieHeader(HOME)).toBe('a=1');
  expect(readdirSync(folder)).toEqual(['cookies.json']);
});

test("drafts that are being written and others' files stay, and all other drafts go, behind a link too", () => {
  const folder = tempFolder();
  const kept = [draftOf(process.pid), draftOf(process.ppid), 'cookies.json.tmp', `other.json.${randomUUID()}.tmp`];
  for (const name of [...kept, `cookies.json.${randomUUID()}.tmp`]) folder.write(name, '');
  // Their writers' ids have been given out again.
  for (const writer of [process.pid, process.ppid]) utimesSync(folder.write(draftOf(writer), ''), 1, 1);
  const link = join(tempFolder().path, 'link.json');
  symlinkSync(join(folder.path, 'cookies.json'), link);
  cookieJar({ path: link });

  expect(readdirSync(folder.path).sort()).toEqual(kept.sort());
});

test('a save succeeds though another process clears its draft', async () => {
  const path = join(tempFolder().path, 'cookies.json');
  const { rename } = promises;
  const spy = jest.spyOn(promises, 'rename').mockImplementationOnce((draft, target) => {
    rmSync(draft);
    return rename(draft, target);
  });
  await cookieJar({ path }).setCookie('a=1', HOME);

  expect(spy.mock.calls.map(([, target]) => basename(String(target)))).toEqual(['cookies.json', 'cookies.json']);
  expect(await cookieJar({ path }).getCookieHeader(HOME)).toBe('a=1');
});
