import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync, truncateSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { Client, part, resumableUpload, type CallError, type RequestBody } from 'rxcall';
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

describe('a range of a file', () => {
  const digits = () => tempFolder().write('digits.txt', '0123456789');

  it.each<[FileOptions, string]>([
    [{ start: 2, end: 5 }, '234'],
    [{ start: 7 }, '789'],
    [{ end: 3 }, '012'],
    [{ start: 8, end: 16 }, '89'],
    [{ start: 4, end: 4 }, ''],
    [{ end: 0 }, ''],
    [{ start: 10 }, ''],
  ])('%j is %j as a body, as a part and when it is opened by hand', async (range, text) => {
    const server = await sink();
    const body = file(digits(), range);
    await client.put(server.url, { body }).execute();
    await client.put(server.url, { multipart: { a: body } }).execute();
    const [whole, form] = server.requests;
    expect([whole!.body.toString(), whole!.headers['content-length']]).toEqual([text, String(text.length)]);
    expect(await parseMultipart(form!)).toMatchObject([{ filename: 'digits.txt', text }]);
    expect(String(await buffer(body.open(new AbortController().signal)))).toBe(text);
  });

  it('spans many reads, and is sent again after a 307', async () => {
    const server = await serve((_, response, { index }) =>
      response.writeHead(index ? 200 : 307, { location: '/' }).end(),
    );
    const content = randomBytes(6 * MiB);
    const [start, end] = [MiB - 1, 5 * MiB + 7];
    await client.put(server.url, { body: file(tempFolder().write('a.bin', content), { start, end }) }).execute();
    const expected = checksum(content.subarray(start, end));
    expect(server.requests.map(({ body }) => checksum(body))).toEqual([expected, expected]);
  });

  it('is the whole of a resumable upload', async () => {
    let stored = '';
    const server = await serve((_, response, { method, body }) => {
      stored += body;
      response.writeHead(method === 'POST' ? 201 : 204, { location: '/1', 'upload-offset': stored.length }).end();
    });
    await resumableUpload(client, server.url, file(digits(), { start: 2, end: 9 }), { chunkSize: 3 }).execute();
    expect([server.requests[0]!.headers['upload-length'], stored]).toEqual(['7', '2345678']);
  });

  it.each<[FileOptions, string]>([
    [{ start: -1 }, '"start" must be'],
    [{ end: 1.5 }, '"end" must be'],
    [{ start: 5, end: 4 }, '"end" (4) is before "start" (5)'],
  ])('refuses %j', (range, message) => expect(() => file('a', range)).toThrow(message));

  it('fails before anything is sent if it starts past the end, or the file has no offsets', async () => {
    const server = await sink();
    const failure = (body: RequestBody) => failureOf<CallError>(client.put(server.url, { body }));
    expect((await failure(file(digits(), { start: 11 }))).message).toContain('"start" (11) is past the 10 bytes');
    expect((await failure(file(devNull, { end: 1 }))).message).toContain('not a regular file');
    expect(server.requests).toEqual([]);
  });
});
