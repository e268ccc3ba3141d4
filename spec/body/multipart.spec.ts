import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import PackageFormData from 'form-data';
import { Client, part, type CallError, type CallInit, type ClientOptions } from 'rxcall';
import { file } from 'rxcall/node';
import { of } from 'rxjs';
import { checksum, failureOf, parseMultipart, serve, tempFolder, until } from '../support/index.js';

async function sent(init: CallInit, options?: ClientOptions) {
  const server = await serve((_, response) => response.end());
  await new Client(options).post(server.url, init).execute();
  return server.requests[0]!;
}

async function partsSent(init: CallInit) {
  const parts = await parseMultipart(await sent(init));
  return parts.map(({ name, filename, type, text }) => [name, filename, type, text]);
}

const BINARY = 'application/octet-stream';

describe('a multipart body', () => {
  it('carries fields and many files in order, under an exact Content-Length', async () => {
    const folder = tempFolder();
    const contents = [randomBytes(1_500_000), Buffer.alloc(0), Buffer.from('\r\n--\r\n\r\n')];
    const photo = contents.map((content, index) => file(folder.write(`${index}.jpg`, content)));
    const request = await sent({ multipart: { title: 'Trip', photo, last: 1 } });
    const parts = await parseMultipart(request);
    expect(parts.map(({ name, filename }) => filename ?? name)).toEqual(['title', '0.jpg', '1.jpg', '2.jpg', 'last']);
    expect(parts.slice(1, 4).map(({ bytes }) => checksum(bytes))).toEqual(contents.map(checksum));
    expect(request.headers['content-length']).toBe(String(request.body.length));
  });

  it("sends false, 0 and '', and leaves out undefined and null", async () => {
    const parts = await parseMultipart(await sent({ multipart: { a: undefined, b: false, c: 0, d: '', e: null } }));
    expect(parts.map(({ name, text }) => `${name}=${text}`)).toEqual(['b=false', 'c=0', 'd=']);
  });

  it('may have no parts', async () => {
    expect(await partsSent({ multipart: { a: undefined } })).toEqual([]);
  });

  it('labels each kind of part', async () => {
    const multipart = {
      bytes: Buffer.from('a'),
      blob: new Blob(['b'], { type: 'text/csv' }),
      file: new File(['c'], 'c.png', { type: 'image/png' }),
      renamed: part(new File(['d'], 'd.png', { type: 'image/png' }), { filename: 'e.png' }),
      metadata: part('{}', { type: 'application/json' }),
      note: part('f', { filename: 'f.txt' }),
      observable: of('g', 'h'),
      made: () => Readable.from(['i']),
    };
    expect(await partsSent({ multipart })).toEqual([
      ['bytes', 'blob', BINARY, 'a'],
      ['blob', 'blob', 'text/csv', 'b'],
      ['file', 'c.png', 'image/png', 'c'],
      ['renamed', 'e.png', 'image/png', 'd'],
      ['metadata', undefined, 'application/json', '{}'],
      ['note', 'f.txt', 'text/plain', 'f'],
      ['observable', 'blob', BINARY, 'gh'],
      ['made', 'blob', BINARY, 'i'],
    ]);
  });

  it('names a file stream after its file, as form-data does', async () => {
    const stream = createReadStream(tempFolder().write('report.csv', 'a,b'));
    expect(await partsSent({ multipart: { report: stream } })).toEqual([['report', 'report.csv', 'text/csv', 'a,b']]);
  });

  it.each(['body', 'form', 'multipart'])("takes the platform's FormData as %s", async (option) => {
    const form = new FormData();
    form.append('tag', 'a');
    form.append('photo', new Blob(['x'], { type: 'image/png' }), 'x.png');
    form.append('tag', 'b');
    expect(await partsSent({ [option]: form })).toEqual([
      ['tag', undefined, 'text/plain', 'a'],
      ['photo', 'x.png', 'image/png', 'x'],
      ['tag', undefined, 'text/plain', 'b'],
    ]);
  });

  it("writes a FormData's line breaks as CRLF, as fetch does, and leaves those of plain fields", async () => {
    const form = new FormData();
    form.append('a', '1\n2');
    expect((await parseMultipart(await sent({ multipart: form })))[0]!.text).toBe('1\r\n2');
    expect((await parseMultipart(await sent({ multipart: { a: '1\n2' } })))[0]!.text).toBe('1\n2');
  });

  it('is what a form with a file becomes', async () => {
    expect(await partsSent({ form: { a: 1, b: new File(['x'], 'b.bin') } })).toEqual([
      ['a', undefined, 'text/plain', '1'],
      ['b', 'b.bin', BINARY, 'x'],
    ]);
  });

  it.each([
    ['写真 ☃.txt', '写真 ☃.txt'],
    ['say "hi".txt', 'say %22hi%22.txt'],
    ['a\r\nX-Extra: 1\r\n\r\n.txt', 'a%0D%0AX-Extra: 1%0D%0A%0D%0A.txt'],
    ['a\nb.txt', 'a%0Ab.txt'],
    ['a; name=b.txt', 'a; name=b.txt'],
    ['photos/2020/a.jpg', 'photos/2020/a.jpg'],
  ])('writes the name %j as %j', async (name, written) => {
    const request = await sent({ multipart: { [name]: part('x', { filename: name }) } });
    expect(request.body.toString()).toContain(`; name="${written}"; filename="${written}"\r\n`);
    expect((await parseMultipart(request)).map(({ text }) => text)).toEqual(['x']);
  });

  it("is chunked if a part's length is unknown", async () => {
    const request = await sent({ multipart: { a: 'x', log: Readable.from(['one', 'two']), b: new Blob(['y']) } });
    expect([request.headers['transfer-encoding'], request.headers['content-length']]).toEqual(['chunked', undefined]);
    expect((await parseMultipart(request)).map(({ text }) => text)).toEqual(['x', 'onetwo', 'y']);
  });

  it('has a Content-Length if each stream declares its own', async () => {
    const { headers, body } = await sent({ multipart: { log: part(Readable.from(['one', 'two']), { length: 6 }) } });
    expect(headers['content-length']).toBe(String(body.length));
  });

  it.each([5, 7])('fails, and names the part, if 6 bytes were declared as %d', async (length) => {
    const server = await serve((_, response) => response.end());
    const log = part(Readable.from(['one', 'two']), { filename: 'app.log', length });
    const error = await failureOf<CallError>(new Client().post(server.url, { multipart: { log } }));
    expect(error).toMatchObject({ kind: 'body', message: expect.stringContaining('"app.log"') });
    await until(() => server.openConnections === 0);
    expect(server.requests.filter(({ complete }) => complete)).toEqual([]);
  });

  it('closes the streams of later parts when an earlier one fails', async () => {
    const server = await serve((_, response) => response.end());
    const first = new Readable({ read: () => first.destroy(new Error('broken')) });
    const later = createReadStream(tempFolder().write('a.txt', 'a'));
    await failureOf(new Client().post(server.url, { multipart: { first, later } }));
    await until(() => later.closed);
  });

  it("refuses a part's type that has a line break", async () => {
    const server = await serve((_, response) => response.end());
    const multipart = { a: part('x', { type: 'text/plain\r\nX-Extra: 1' }) };
    const error = await failureOf<CallError>(new Client().post(server.url, { multipart }));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining('field "a"') });
  });
});

describe('a Content-Type set by hand', () => {
  it.each([
    'multipart/form-data',
    'Multipart/Form-Data;',
    'multipart/form-data; boundary=mine',
    'multipart/form-data; BOUNDARY="a;b"; charset=utf-8',
    'application/json',
  ])('still has the right boundary: %s', async (type) => {
    const parts = await partsSent({ multipart: { a: 1 }, headers: { 'Content-Type': type } });
    expect(parts).toEqual([['a', undefined, 'text/plain', '1']]);
  });

  it('makes a form multipart, though it has no file', async () => {
    const parts = await partsSent({ form: { a: 1 }, headers: { 'Content-Type': 'multipart/form-data' } });
    expect(parts).toEqual([['a', undefined, 'text/plain', '1']]);
  });

  it('may choose another multipart type', async () => {
    const { headers, body } = await sent({ multipart: { a: 1 }, headers: { 'content-type': 'multipart/related' } });
    const boundary = body.toString().slice(2, body.indexOf('\r\n'));
    expect(headers['content-type']).toBe(`multipart/related; boundary=${boundary}`);
  });

  it('is left alone on a body that the user framed', async () => {
    const body = '--mine\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--mine--\r\n';
    const parts = await partsSent({ body, headers: { 'content-type': 'multipart/form-data; boundary=mine' } });
    expect(parts).toEqual([['a', undefined, 'text/plain', '1']]);
  });
});

describe('a form-data instance', () => {
  const PARTS = [
    ['title', undefined, 'text/plain', 'Trip'],
    ['notes', 'notes.txt', 'text/plain', 'hello'],
  ];

  function packageForm(notes: unknown = createReadStream(tempFolder().write('notes.txt', 'hello'))) {
    const form = new PackageFormData();
    form.append('title', 'Trip');
    form.append('notes', notes, 'notes.txt');
    return form;
  }

  it('is sent with its boundary and length', async () => {
    const request = await sent({ body: packageForm() });
    expect((await parseMultipart(request)).map(({ text }) => text)).toEqual(['Trip', 'hello']);
    expect(request.headers['content-length']).toBe(String(request.body.length));
  });

  it('may come with its own getHeaders()', async () => {
    const form = packageForm();
    expect(await partsSent({ body: form, headers: form.getHeaders() })).toEqual(PARTS);
  });

  it('is chunked if it holds a stream of unknown length', async () => {
    const request = await sent({ body: packageForm(Readable.from([Buffer.from('hello')])) });
    expect(request.headers['transfer-encoding']).toBe('chunked');
    expect((await parseMultipart(request)).map(({ text }) => text)).toEqual(['Trip', 'hello']);
  });

  it('has its boundary named when a function makes it', async () => {
    expect(await partsSent({ body: () => packageForm() })).toEqual(PARTS);
  });

  it.each(['form', 'multipart'])('is sent as it is when given as %s', async (option) => {
    expect(await partsSent({ [option]: packageForm(Buffer.from('hello')) })).toEqual(PARTS);
  });

  it('is refused if it holds a boolean, at which it would stop short', async () => {
    const server = await serve((_, response) => response.end());
    const error = await failureOf<CallError>(new Client().post(server.url, { body: packageForm(true) }));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringContaining('"notes"') });
  });

  it('fails at once if something else has read it', async () => {
    const server = await serve((_, response) => response.end());
    const body = packageForm(Buffer.from('hello'));
    body.resume();
    const error = await failureOf<CallError>(new Client().post(server.url, { body, timeout: { write: 5000 } }));
    expect(error).toMatchObject({ kind: 'body', message: expect.stringContaining('one-shot') });
  });

  it('fails if its file is missing', async () => {
    const server = await serve((_, response) => response.end());
    const body = packageForm(createReadStream(`${tempFolder().path}/missing.txt`));
    expect(await failureOf(new Client().post(server.url, { body }))).toMatchObject({ kind: 'body', code: 'ENOENT' });
    expect(server.requests.filter(({ complete }) => complete)).toEqual([]);
  });

  it('has its sources closed when the upload is stopped', async () => {
    const server = await serve(() => {}, { readBody: false });
    const source = createReadStream(tempFolder().write('big.bin', Buffer.alloc(30_000_000)));
    const subscription = new Client().post(server.url, { body: packageForm(source) }).subscribe();
    await until(() => source.bytesRead > 0);
    subscription.unsubscribe();
    await until(() => source.closed);
    await server.close();
  });
});

describe('an empty file name', () => {
  const unused = new File([], '', { type: BINARY });
  const form = new FormData();
  form.append('a', unused);

  it.each<[string, CallInit]>([
    ['a FormData', { body: form }],
    ['multipart', { multipart: { a: unused } }],
    ['part()', { multipart: { a: part(unused) } }],
  ])('is sent for a File in %s, as for a file input where nothing was picked', async (_, init) => {
    expect((await sent(init)).body.toString()).toContain(
      `name="a"; filename=""\r\nContent-Type: ${BINARY}\r\n\r\n\r\n--`,
    );
  });

  it('makes a plain field when it is given as an option', async () => {
    const a = [
      part(new File(['x'], 'a.txt'), { filename: '' }),
      part(part('x'), { type: 'a/b' }),
      file(tempFolder().write('a.txt', 'x'), { filename: '' }),
    ];
    expect((await sent({ multipart: { a } })).body.toString()).not.toContain('filename');
  });
});
