import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable, Stream } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { Client, part, type BodyContent, type CallError, type CallInit, type RequestBody } from 'rxcall';
import { concat, defer, EMPTY, from, interval, map, NEVER, Observable, of, Subject, throwError } from 'rxjs';
import { checksum, closedPort, failureOf, runScript, serve, tempFolder, until, watch } from '../support/index.js';

const client = new Client();
const sink = () => serve((_, response) => response.end());
const MiB = 1024 * 1024;

type Items = Iterable<unknown> | AsyncIterable<unknown>;

async function* generate(items: Items) {
  yield* items;
}

function webStream(items: Items) {
  const iterator = generate(items);
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: async () => void (await iterator.return()),
  });
}

const PULLED = [
  ['a Node stream', (items: Items) => Readable.from(items, { highWaterMark: 1 })],
  ['a web stream', webStream],
  ['an async iterable', generate],
  ['a function', (items: Items) => () => generate(items)],
  ['a RequestBody', (items: Items) => ({ open: () => generate(items) })],
] as [string, (items: Items) => BodyContent][];
const SOURCES = [...PULLED, ['an Observable', from]] as typeof PULLED;

describe.each(SOURCES)('%s as a body', (_, source) => {
  it('is sent in chunks, be they text, bytes or empty', async () => {
    const server = await sink();
    const items = ['é', '', Buffer.from('b'), new Uint8Array(), Uint8Array.of(99).buffer, '\ud83d', '\ude00'];
    await client.post(server.url, { body: source(items) }).execute();
    const { headers, body } = server.requests[0]!;
    expect([headers['transfer-encoding'], headers['content-length']]).toEqual(['chunked', undefined]);
    expect(body.toString()).toBe('ébc😀');
  });

  it('may be empty', async () => {
    const server = await sink();
    await client.post(server.url, { body: source([]) }).execute();
    expect([server.requests[0]!.complete, server.requests[0]!.body.length]).toEqual([true, 0]);
  });

  it('fails with the cause if it breaks, and the server never sees a whole request', async () => {
    const server = await sink();
    const cause = new Error('the disk is on fire');
    async function* breaking() {
      yield 'start';
      await until(() => server.requests[0]?.body.length);
      throw cause;
    }
    const error = await failureOf<CallError>(client.put(server.url, { body: source(breaking()), retry: 2 }));
    expect(error.kind).toBe('body');
    expect(error.cause).toBe(cause);
    await until(() => server.openConnections === 0);
    expect(server.requests.map(({ complete }) => complete)).toEqual([false]);
  });

  it('fails on a chunk that is neither text nor bytes', async () => {
    const server = await sink();
    const error = await failureOf<CallError>(client.post(server.url, { body: source(['a', { id: 1 }]) }));
    expect(error).toMatchObject({ kind: 'body', message: expect.stringContaining('not text or bytes') });
  });
});

describe.each(PULLED)('%s that never ends', (_, source) => {
  it('is read no faster than the socket takes it, and is closed on unsubscribe', async () => {
    let received = 0;
    let made = 0;
    let lead = 0;
    let closed = false;
    const server = await serve((request) => request.on('data', ({ length }) => (received += length)), {
      readBody: false,
    });
    function* endless() {
      const chunk = Buffer.alloc(MiB);
      try {
        for (; ; made += MiB, lead = Math.max(lead, made - received)) yield chunk;
      } finally {
        closed = true;
      }
    }
    const subscription = client.post(server.url, { body: source(endless()) }).subscribe();
    await until(() => received > 60 * MiB);
    subscription.unsubscribe();
    await until(() => closed && server.openConnections === 0);
    expect(lead).toBeLessThan(48 * MiB);
  });
});

describe('a source that is waiting for data', () => {
  async function stopMidway(body: BodyContent) {
    const server = await sink();
    const subscription = client.post(server.url, { body }).subscribe();
    await until(() => server.requests[0]?.body.length);
    subscription.unsubscribe();
    await until(() => server.openConnections === 0);
    expect(server.requests[0]!.complete).toBe(false);
  }

  it('is destroyed on unsubscribe, if a Node stream', async () => {
    const stream = new PassThrough();
    stream.write('a');
    await stopMidway(stream);
    expect(stream.destroyed).toBe(true);
  });

  it('is cancelled, if a web stream', async () => {
    const cancel = jest.fn();
    await stopMidway(new ReadableStream({ start: (controller) => controller.enqueue('a'), cancel }));
    expect(cancel).toHaveBeenCalledTimes(1);
  });

  it('is unsubscribed, if an Observable', async () => {
    const subject = new Subject<string>();
    await stopMidway(concat(of('a'), subject));
    expect(subject.observed).toBe(false);
  });

  it('has its signal aborted, if a RequestBody', async () => {
    let given: AbortSignal | undefined;
    await stopMidway({
      async *open(signal: AbortSignal) {
        given = signal;
        yield Buffer.from('a');
        await new Promise((resolve) => signal.addEventListener('abort', resolve));
      },
    });
    expect(given?.aborted).toBe(true);
  });
});

describe('a declared length', () => {
  it.each<[string, object]>([
    ['part()', { body: part(() => of('ab', 'c'), { length: 3 }) }],
    ['a Content-Length header', { body: () => of('ab', 'c'), headers: { 'content-length': 3 } }],
    ['a RequestBody', { body: { length: 3, open: () => generate([Buffer.from('abc')]) } }],
  ])('is sent as Content-Length when given by %s', async (_, init) => {
    const server = await sink();
    await client.put(server.url, init).execute();
    const { headers, body } = server.requests[0]!;
    expect([headers['content-length'], headers['transfer-encoding'], `${body}`]).toEqual(['3', undefined, 'abc']);
  });

  it.each([0, 2, 3, 4, 7])('fails, and no whole request arrives, if 6 bytes were declared as %d', async (length) => {
    const server = await sink();
    const error = await failureOf<CallError>(client.put(server.url, { body: part(of('abc', 'def'), { length }) }));
    expect(error).toMatchObject({ kind: 'body', message: expect.stringContaining(`its ${length} bytes`) });
    await until(() => server.openConnections === 0);
    expect(server.requests.filter(({ complete }) => complete)).toEqual([]);
  });

  it.each([-1, 1.5, NaN, Infinity])('is refused by part() if it is %d', (length) => {
    expect(() => part(NEVER, { length })).toThrow(/"length"/);
  });

  it.each([-1, 1.5, NaN, '3'])('is refused in a RequestBody if it is %p', async (length) => {
    const server = await sink();
    const body = { length, open: () => generate([Buffer.from('abc')]) } as RequestBody;
    const error = await failureOf<CallError>(client.put(server.url, { body }));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(/length/) });
  });
});

describe('a Node stream', () => {
  it('may be of the old kind, without an async iterator', async () => {
    const server = await sink();
    const stream = Object.assign(new Stream(), { readable: true, pause() {}, resume() {} });
    const done = client.post(server.url, { body: stream as unknown as Readable }).execute();
    stream.emit('data', Buffer.from('old'));
    stream.emit('end');
    await done;
    expect(server.requests[0]!.body.toString()).toBe('old');
  });

  it('fails the call, not the process, if its file is missing', async () => {
    const server = await sink();
    const body = createReadStream(`${tempFolder().path}/missing`);
    expect(await failureOf(client.post(server.url, { body }))).toMatchObject({ kind: 'body', code: 'ENOENT' });
    expect(server.requests).toEqual([]);
  });

  it('fails if it is destroyed without an error', async () => {
    const server = await sink();
    const body = new PassThrough();
    body.write('half');
    const failure = failureOf<CallError>(client.post(server.url, { body }));
    await until(() => server.requests[0]?.body.length);
    body.destroy();
    expect((await failure).kind).toBe('body');
  });

  it.each<[string, (stream: Readable) => CallInit]>([
    ['the body', (body) => ({ body })],
    ['a part', (a) => ({ multipart: { a } })],
    ["a function's result", (stream) => ({ body: () => stream })],
  ])('is not sent empty as %s if something else has read it to its end', async (_, init) => {
    const server = await sink();
    const stream = Readable.from(['abc']);
    await stream.toArray();
    expect((await failureOf<CallError>(client.post(server.url, init(stream)))).kind).toBe('body');
    expect(server.requests).toEqual([]);
  });
});

describe('an Observable', () => {
  it('is not subscribed until there is a connection', async () => {
    const subscribed = jest.fn(() => EMPTY);
    await failureOf(client.post(`http://127.0.0.1:${await closedPort()}`, { body: defer(subscribed) }));
    expect(subscribed).not.toHaveBeenCalled();
  });

  it('may send more than maxBodyBufferBytes while the socket keeps up', async () => {
    const server = await sink();
    const subject = new Subject<string>();
    const done = client.post(server.url, { body: subject, maxBodyBufferBytes: 4 }).execute();
    await until(() => subject.observed);
    for (let size = 3; size <= 9; size += 3) {
      subject.next('abc');
      await until(() => server.requests[0]?.body.length === size);
    }
    subject.complete();
    expect((await done).status).toBe(200);
  });

  it('is stopped if it overruns maxBodyBufferBytes in one go', async () => {
    const server = await sink();
    let made = 0;
    const body = new Observable<string>((subscriber) => {
      while (!subscriber.closed && ++made < 1000) subscriber.next('x'.repeat(100));
    });
    const error = await failureOf<CallError>(client.post(server.url, { body, maxBodyBufferBytes: 1000 }));
    expect(error).toMatchObject({
      kind: 'limit',
      message: expect.stringMatching(/maxBodyBufferBytes.*async iterable/),
    });
    expect(made).toBe(11);
  });

  it('fails the call as it overruns the buffer, though the socket is blocked', async () => {
    const server = await serve(() => {}, { readBody: false });
    const chunk = Buffer.alloc(MiB);
    const body = interval(1).pipe(map(() => chunk));
    const call = client.post(server.url, { body, maxBodyBufferBytes: 32 * MiB, timeout: { write: 15_000 } });
    expect((await failureOf<CallError>(call)).kind).toBe('limit');
  });

  it('fails the call with whatever it throws', async () => {
    const server = await sink();
    const error = await failureOf(client.post(server.url, { body: throwError(() => 'no') }));
    expect(error).toMatchObject({ kind: 'body', cause: 'no' });
  });
});

describe('a body function', () => {
  it.each<[string, () => unknown]>([
    ['throws', () => JSON.parse('{')],
    ['returns nothing', () => undefined],
    ['returns a plain object', () => ({})],
  ])('fails before connecting if it %s', async (_, body) => {
    const server = await sink();
    expect((await failureOf<CallError>(client.post(server.url, { body: body as BodyContent }))).kind).toBe('body');
    expect(server.connections).toBe(0);
  });

  it('has its stream closed if there is no connection', async () => {
    const stream = new PassThrough();
    await failureOf(client.post(`http://127.0.0.1:${await closedPort()}`, { body: () => stream }));
    await until(() => stream.destroyed);
  });
});

describe('a Response as a body', () => {
  const content = randomBytes(3 * MiB);

  it.each([true, false])('keeps its type and length, with stream: %s', async (stream) => {
    const origin = await serve((_, response) => response.setHeader('content-type', 'video/mp4').end(content));
    const target = await sink();
    await client.put(target.url, { body: await client.get(origin.url, { stream }).execute() }).execute();
    const { headers, body } = target.requests[0]!;
    expect(headers).toMatchObject({ 'content-type': 'video/mp4', 'content-length': String(content.length) });
    expect(checksum(body)).toBe(checksum(content));
  });

  it('is chunked if it was decompressed', async () => {
    const origin = await serve((_, response) => response.setHeader('content-encoding', 'gzip').end(gzipSync('abc')));
    const target = await sink();
    await client.put(target.url, { body: await client.get(origin.url, { stream: true }).execute() }).execute();
    const { headers, body } = target.requests[0]!;
    expect([headers['transfer-encoding'], body.toString()]).toEqual(['chunked', 'abc']);
  });

  it('fails the upload if the download is cut', async () => {
    const target = await sink();
    const origin = await serve((_, response) => response.write('half'));
    const body = await client.get(origin.url, { stream: true }).execute();
    const failure = failureOf<CallError>(client.put(target.url, { body }));
    await until(() => target.requests[0]?.body.length);
    await origin.close();
    expect(await failure).toMatchObject({ kind: 'body', cause: { kind: 'network' } });
    expect(target.requests[0]!.complete).toBe(false);
  });

  it('ends the download if the upload is stopped', async () => {
    const target = await sink();
    const origin = await serve((_, response) => response.write('half'));
    const upload = watch(client.put(target.url, { body: await client.get(origin.url, { stream: true }).execute() }));
    await until(() => target.requests[0]?.body.length);
    upload.subscription.unsubscribe();
    await until(() => origin.openConnections === 0);
  });
});

describe('a Subject', () => {
  const ok = () => serve((_, response) => response.end());

  it.each([
    ['itself', (subject) => subject],
    ['as an Observable', (subject) => subject.asObservable()],
    ['through a pipe', (subject) => subject.pipe(map(String))],
  ])('loses nothing that is pushed while its call is queued or connects: %s', async (_, wrap) => {
    const [server, subject, queued] = [await ok(), new Subject<string>(), new Client()];
    queued.dispatcher.pause();
    const done = queued.put(server.url, { body: wrap(subject) }).execute();
    subject.next('queued ');
    queued.dispatcher.resume();
    subject.next('connecting ');
    await until(() => server.requests[0]?.body.length === 'queued connecting '.length);
    subject.next('sending');
    subject.complete();
    await done;
    expect(server.requests[0].body.toString()).toBe('queued connecting sending');
  });

  it('loses nothing while the parts before it are sent', async () => {
    const [server, first, second] = [await ok(), new Subject<string>(), new Subject<string>()];
    const done = client.put(server.url, { multipart: { first, second } }).execute();
    second.next('TWO');
    second.complete();
    await until(() => server.requests.length > 0);
    first.next('ONE');
    first.complete();
    await done;
    expect(server.requests[0].body.toString()).toMatch(/ONE[^]*TWO/);
  });

  it('is held to maxBodyBufferBytes before there is a connection too', async () => {
    const [server, body] = [await ok(), new Subject<string>()];
    const failure = failureOf<CallError>(client.put(server.url, { body, maxBodyBufferBytes: 4 }));
    body.next('too long');
    expect([(await failure).kind, body.observed]).toEqual(['limit', false]);
  });

  it('can be sent after a call that never began, unless that took some of it', async () => {
    const [server, body, paused] = [await ok(), new Subject<string>(), new Client()];
    const call = paused.put(server.url, { body });
    paused.dispatcher.pause();
    call.subscribe().unsubscribe();
    expect(body.observed).toBe(false);

    const second = call.subscribe();
    expect(body.observed).toBe(true);
    body.next('gone');
    second.unsubscribe();
    paused.dispatcher.resume();

    expect(await failureOf(call)).toMatchObject({ kind: 'body', message: expect.stringContaining('one-shot') });
    expect(server.requests).toEqual([]);
  });

  it('gives a warning if it completed before its call began', async () => {
    const server = await ok();
    const { stderr } = await runScript(`
      const { ReplaySubject, Subject } = require('rxjs');
      const client = new (require('rxcall').Client)();
      const send = (body) => {
        body.next('early');
        body.complete();
        return client.put('${server.url}', { body }).execute();
      };
      send(new ReplaySubject()).then(() => console.error('no loss so far')).then(() => send(new Subject()));`);

    expect(server.requests.map(({ body }) => body.toString())).toEqual(['early', '']);
    expect(stderr).toMatch(/^no loss so far\n.*Subject ended before its call began.*ReplaySubject/);
  });
});
