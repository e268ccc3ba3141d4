import { setImmediate } from 'node:timers/promises';
import { type CallError, type StatusError } from 'rxcall';
import { concat, NEVER, of } from 'rxjs';
import { failureOf, until } from '../../../support/index.js';
import { Code, END_STREAM, frame, isPong, serveFrames, Type, WIDE_OPEN, type Stream } from './frame-server.js';
import { http2Client } from './http2-server.js';

const client = () => http2Client({ http2: 'prior-knowledge' });

/** Frames, or what to do to the connection once those before it are written. */
type Step = Buffer | 'fin' | 'tcp fin' | 'tcp reset';
type Ending = [name: string, steps: (stream: Stream) => Step[]];

const WHOLE: Ending[] = [
  ['END_STREAM on the last data', (s) => [s.data('!', END_STREAM)]],
  ['END_STREAM on empty data', (s) => [s.data('!'), s.data('', END_STREAM)]],
  ['trailers', (s) => [s.data('!'), s.trailers({ 'x-sum': 'a' })]],
  ['END_STREAM, then a reset with NO_ERROR', (s) => [s.data('!', END_STREAM), s.reset(Code.none)]],
  ['END_STREAM, then a reset with an error', (s) => [s.data('!', END_STREAM), s.reset(Code.internal)]],
  ['END_STREAM, then a GOAWAY with an error', (s) => [s.data('!', END_STREAM), s.goaway(Code.internal), 'fin']],
  ['END_STREAM, then a close', (s) => [s.data('!', END_STREAM), 'fin']],
  ['a GOAWAY, then END_STREAM', (s) => [s.goaway(Code.none), s.data('!', END_STREAM), 'fin']],
];

const CUT: Ending[] = [
  ...Object.entries(Code).map(([name, code]): Ending => [`a reset (${name})`, (s) => [s.reset(code)]]),
  ['a reset with an unknown code', (s) => [s.reset(0xff)]],
  ['all the bytes, then a reset with NO_ERROR', (s) => [s.data('!'), s.reset(Code.none)]],
  ['all the bytes, then a close', (s) => [s.data('!'), 'fin']],
  ['a close', () => ['fin']],
  ['a close under any TLS', () => ['tcp fin']],
  ['a TCP reset', () => ['tcp reset']],
  ['a GOAWAY and a close', (s) => [s.goaway(Code.none), 'fin']],
  ['a GOAWAY with an error', (s) => [s.goaway(Code.internal)]],
  ['a GOAWAY that disowns the stream', (s) => [s.goaway(Code.none, 0)]],
  ['half of the last frame', (s) => [s.data('!', END_STREAM).subarray(0, -1), 'fin']],
  ['half of the trailers', (s) => [s.data('!'), s.trailers({ 'x-sum': 'a' }).subarray(0, -1), 'fin']],
  ['trailers that do not end the stream', (s) => [s.data('!'), s.trailers({ 'x-sum': 'a' }, 0)]],
  ['a second head', (s) => [s.data('!'), s.head(200, {}, END_STREAM)]],
];

function play({ socket, tcp, send }: Stream, steps: Step[]): void {
  send(...steps.filter((step) => typeof step !== 'string'));
  if (steps.includes('fin')) socket.end();
  if (steps.includes('tcp fin')) socket.write('', () => tcp.destroy());
  if (steps.includes('tcp reset')) socket.write('', () => tcp.resetAndDestroy());
}

async function lengthOf(body: ReadableStream<Uint8Array>): Promise<number> {
  return (await new Response(body).arrayBuffer()).byteLength;
}

/** More than a streamed body reads ahead. */
const PIECES = 32;
const PIECE = Buffer.alloc(16_384);
const LENGTH = PIECES * PIECE.length + 1;

/** Each gives the length of a body that `steps` end, or fails. */
const READERS = {
  async 'in one packet with its head'(steps: Ending[1], fields: Record<string, number>, secure: boolean) {
    const length = fields['content-length'] ? { 'content-length': 5 } : undefined;
    const server = await serveFrames((s) => play(s, [s.head(200, length), s.data('half'), ...steps(s)]), { secure });
    const response = await client().post(server.url).execute();
    return response.bytes().length === 5 ? LENGTH : NaN;
  },
  async 'while it is paused'(steps: Ending[1], fields: Record<string, number>, secure: boolean) {
    const body = (s: Stream) => Array.from({ length: PIECES }, () => s.data(PIECE));
    const server = await serveFrames(
      (s) => s.send(s.head(200, fields), ...body(s), frame(Type.ping, 0, 0, PIECE.subarray(0, 8))),
      { secure },
    );
    const response = await client().post(server.url, { stream: true }).execute();
    await until(() => server.received.some(isPong));
    await setImmediate();
    play(server.streams[0]!, steps(server.streams[0]!));
    // Nothing shows that the end has come, short of reading.
    for (let turn = 0; turn < 10; turn++) await setImmediate();
    return lengthOf(response.stream());
  },
  async 'during an upload'(steps: Ending[1], fields: Record<string, number>, secure: boolean) {
    const body = (s: Stream) => Array.from({ length: PIECES }, () => s.data(PIECE));
    const server = await serveFrames((s) => play(s, [s.head(200, fields), ...body(s), ...steps(s)]), { secure });
    const call = client().post(server.url, { body: concat(of('a'), NEVER) });
    return (await call.execute()).bytes().length;
  },
};

describe.each(Object.entries(READERS))('a body that ends %s', (_, read) => {
  const variants = [
    [{}, false],
    [{ 'content-length': LENGTH }, false],
    [{}, true],
  ] as const;

  it.each(WHOLE)('is whole after %s', async (_name, steps) => {
    for (const [fields, secure] of variants) expect(await read(steps, fields, secure)).toBe(LENGTH);
  });

  it.each(CUT)('is a network error after %s', async (_name, steps) => {
    for (const [fields, secure] of variants) {
      expect(await failureOf(read(steps, fields, secure))).toMatchObject({ kind: 'network' });
    }
  });
});

describe('a response', () => {
  const get = async (steps: Ending[1]) => client().get((await serveFrames((s) => play(s, steps(s)))).url);

  it.each<Ending>([
    ['less than its length', (s) => [s.head(200, { 'content-length': 3 }), s.data('ab', END_STREAM)]],
    ['less than its length, and trailers', (s) => [s.head(200, { 'content-length': 3 }), s.trailers({ a: 1 })]],
    ['more than its length', (s) => [s.head(200, { 'content-length': 1 }), s.data('ab', END_STREAM)]],
    ['a length and no body', (s) => [s.head(200, { 'content-length': 3 }, END_STREAM)]],
    ['two lengths', (s) => [s.head(200, { 'content-length': ['1', '2'] }), s.data('a', END_STREAM)]],
    ['a length that is no number', (s) => [s.head(200, { 'content-length': '1x' }), s.data('a', END_STREAM)]],
    ['no status', (s) => [s.trailers({ a: 1 })]],
    ['only a 103', (s) => [s.head(103, {}, END_STREAM)]],
    ['a 103 and empty data', (s) => [s.head(103), s.data('', END_STREAM)]],
    ['only a reset with NO_ERROR', (s) => [s.reset(Code.none)]],
    ['only a close', () => ['fin']],
  ])('is a network error if it has %s', async (_, steps) => {
    expect((await failureOf<CallError>(await get(steps))).kind).toBe('network');
  });

  it.each<Ending>([
    ['data before a head', (s) => [s.data('a', END_STREAM)]],
    ['data for no stream', (s) => [s.head(), frame(Type.data, 0, 0, Buffer.of(1))]],
  ])('that breaks the protocol with %s fails, and its session is replaced', async (_, steps) => {
    const server = await serveFrames((s) => play(s, s.index === 0 ? steps(s) : [s.ok()]));
    const api = client();
    expect((await failureOf<CallError>(api.get(server.url))).kind).toBe('network');
    expect((await api.post(server.url).execute()).text()).toBe('ok');
  });

  it('may end with its head', async () => {
    expect((await (await get((s) => [s.head(200, {}, END_STREAM)])).execute()).text()).toBe('');
  });

  it('with an error status keeps what arrived before a cut', async () => {
    const error = await failureOf<StatusError>(await get((s) => [s.head(500), s.data('half'), s.reset(Code.internal)]));
    expect([error.response.status, error.response.text()]).toEqual([500, 'half']);
  });

  it('says how it was cut', async () => {
    const reset = await failureOf(await get((s) => [s.head(), s.reset(Code.cancel)]));
    const closed = await failureOf(await get((s) => [s.head(), 'fin']));
    const left = await failureOf(await get((s) => [s.head(), s.goaway(Code.calm)]));
    expect(left.message).toContain('the body was cut short: the server ended the session with ENHANCE_YOUR_CALM');
    expect(reset.message).toContain('the body was cut short: the server reset the stream');
    expect(closed.message).toContain('the body was cut short: the connection closed');
  });
});

describe('an upload that is given up', () => {
  it.each([
    ['waits for its source', () => concat(of('half'), NEVER), 4],
    ['waits for window', () => Buffer.alloc(1_000_000), 65_535],
    ['is small, and waits for window', () => Buffer.alloc(65_536), 65_535],
  ])('while it %s ends in CANCEL, with no END_STREAM', async (_, body, length) => {
    const { url, received } = await serveFrames(() => {});
    const data = () => received.filter(({ type }) => type === Type.data);
    const subscription = client().put(url, { body: body() }).subscribe();
    await until(() => data().reduce((sum, { payload }) => sum + payload.length, 0) === length);
    subscription.unsubscribe();
    await until(() => received.some(({ type }) => type === Type.reset));

    expect(received.find(({ type }) => type === Type.reset)!.payload.readUInt32BE()).toBe(Code.cancel);
    expect(data().filter(({ flags }) => flags & END_STREAM)).toEqual([]);
  });

  it.each([
    ['a reset', false],
    ['a close', false],
    ['a close', true],
  ])('as the server answers 413, with %s, gives the 413 (TLS: %s)', async (how, secure) => {
    const { url } = await serveFrames(
      (s) => play(s, [s.head(413), s.data('too big', END_STREAM), how === 'a reset' ? s.reset(Code.none) : 'tcp fin']),
      { secure, settings: WIDE_OPEN },
    );
    const body = Buffer.alloc(32_000_000);
    for (let round = 0; round < 20; round++) {
      const error = await failureOf<StatusError>(client().put(url, { body }));
      expect([error.kind, error.response?.text()]).toEqual(['status', 'too big']);
    }
  });
});
