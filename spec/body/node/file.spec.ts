import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Client, part, type CallError } from 'rxcall';
import { file, type FileOptions } from 'rxcall/node';
import { checksum, failureOf, parseMultipart, serve, tempFolder, until } from '../../support/index.js';

const client = new Client();
const sink = () => serve((_, response) => response.end());
const MiB = 1024 * 1024;

function sparseFile(size: number): string {
  const path = tempFolder().write('big.bin', '');
  truncateSync(path, size);
  return path;
}

describe('file', () => {
  it.each([0, 1, MiB, 2 * MiB + 1])('sends %d bytes under their Content-Length', async (size) => {
    const server = await sink();
    const content = randomBytes(size);
    await client.put(server.url, { body: file(tempFolder().write('a.bin', content)) }).execute();
    expect(server.requests[0]!.headers['content-length']).toBe(String(size));
    expect(checksum(server.requests[0]!.body)).toBe(checksum(content));
  });

  it.each<[string, FileOptions, string, string]>([
    ['a.png', {}, 'a.png', 'image/png'],
    ['A.JPG', {}, 'A.JPG', 'image/jpeg'],
    ['a.unheard-of', {}, 'a.unheard-of', 'application/octet-stream'],
    ['json', {}, 'json', 'application/octet-stream'],
    ['upload-1', { filename: 'b.pdf' }, 'b.pdf', 'application/pdf'],
    ['a.png', { filename: 'avatar' }, 'avatar', 'image/png'],
    ['a.png', { type: 'image/apng' }, 'a.png', 'image/apng'],
  ])('describes %s with %j as %s, %s', async (name, options, filename, type) => {
    const server = await sink();
    await client.post(server.url, { multipart: { a: file(tempFolder().write(name, 'x'), options) } }).execute();
    expect(await parseMultipart(server.requests[0]!)).toMatchObject([{ filename, type }]);
  });

  it('takes a file URL', async () => {
    const server = await sink();
    await client.put(server.url, { body: file(pathToFileURL(tempFolder().write('a b.txt', 'abc'))) }).execute();
    expect(server.requests[0]!.body.toString()).toBe('abc');
  });

  it('is opened and measured anew for each send', async () => {
    const server = await sink();
    const folder = tempFolder();
    const call = client.put(server.url, { body: file(join(folder.path, 'a.txt')) });
    for (const content of ['one', 'three']) {
      folder.write('a.txt', content);
      await call.execute();
    }
    expect(server.requests.map(({ body }) => body.toString())).toEqual(['one', 'three']);
  });

  it('declares the true size of a file over 4 GiB, and closes it on unsubscribe', async () => {
    const server = await serve(() => {}, { readBody: false });
    const subscription = client.put(server.url, { body: file(sparseFile(5 * 1024 * MiB)) }).subscribe();
    await until(() => server.requests.length);
    subscription.unsubscribe();
    expect(server.requests[0]!.headers['content-length']).toBe('5368709120');
  });

  it.each([
    ['is missing', 'missing.txt', /ENOENT.*missing\.txt/],
    ['is a folder', '.', /is a folder/],
  ])('fails before connecting if the last of several %s', async (_, name, message) => {
    const server = await sink();
    const folder = tempFolder();
    const files = [file(folder.write('a.txt', 'a')), file(join(folder.path, name))];
    const error = await failureOf<CallError>(client.put(server.url, { multipart: { files }, retry: 2 }));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(message) });
    expect(server.connections).toBe(0);
  });

  it('fails before connecting if part() declares another length', async () => {
    const server = await sink();
    const body = part(file(tempFolder().write('a.txt', 'abc')), { length: 2 });
    expect((await failureOf<CallError>(client.put(server.url, { body }))).kind).toBe('body');
    expect(server.connections).toBe(0);
  });

  it.each<[unknown[], RegExp]>([
    [[], /"path"/],
    [[5], /"path"/],
    [['a.txt', { name: 'b' }], /unknown file option "name"/],
    [[new URL('data:,a')], /file/],
  ])('refuses the arguments %j', (parameters, message) => {
    expect(() => Reflect.apply(file, undefined, parameters)).toThrow(
      expect.objectContaining({ kind: 'invalid-request', message: expect.stringMatching(message) }),
    );
  });
});

describe('a file that changes during the upload', () => {
  const changing = (change: () => void) =>
    serve(
      (request, response) => {
        change();
        request.resume().on('end', () => response.end());
      },
      { readBody: false },
    );

  it.each(['body', 'part'])('fails if it shrinks as a %s, and the server never sees a whole request', async (role) => {
    const path = sparseFile(64 * MiB);
    const server = await changing(() => truncateSync(path, MiB));
    const init = role === 'body' ? { body: file(path) } : { multipart: { a: file(path) } };
    const error = await failureOf<CallError>(client.put(server.url, init));
    expect(error).toMatchObject({ kind: 'body', message: expect.stringContaining(`of its ${64 * MiB} bytes`) });
    await until(() => server.openConnections === 0);
    expect(server.requests.map(({ complete }) => complete)).toEqual([false]);
  });

  it('is sent at its first length if it grows', async () => {
    const path = sparseFile(32 * MiB);
    const server = await changing(() => appendFileSync(path, 'more'));
    await client.put(server.url, { body: file(path) }).execute();
    expect(server.requests).toMatchObject([{ complete: true, headers: { 'content-length': String(32 * MiB) } }]);
  });

  it('fails with the cause if it is removed before its turn', async () => {
    const later = tempFolder().write('later.txt', 'a');
    const server = await changing(() => rmSync(later));
    const files = [file(sparseFile(64 * MiB)), file(later)];
    const error = await failureOf(client.put(server.url, { multipart: { files } }));
    expect(error).toMatchObject({ kind: 'body', code: 'ENOENT' });
  });
});
