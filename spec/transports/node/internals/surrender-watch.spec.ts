import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { setTimeout } from 'node:timers/promises';
import tls from 'node:tls';
import { hasWrittenAll } from '../../../../src/transports/node/internals/surrender-watch.js';
import { failureOf, until } from '../../../support/index.js';
import { Code, END_STREAM, frame, serveFrames, Type, WIDE_OPEN } from '../http2/frame-server.js';
import { authority, http2Client } from '../http2/http2-server.js';

const client = () => http2Client({ http2: 'prior-knowledge', timeout: { read: false } });
/** Long enough for several looks. A wrong verdict would come in that time, and a right one never. */
const SEVERAL_LOOKS = 600;

describe.each([false, true])('with TLS: %s', (secure) => {
  it("Node's handle still tells whether a write of HTTP/2 is waiting, and the socket counts its bytes", async () => {
    const { url, port, streams } = await serveFrames((s) => s.socket.pause(), { secure, settings: WIDE_OPEN });
    const options = { host: '127.0.0.1', port, ca: authority.cert, ALPNProtocols: ['h2'] };
    const socket = secure ? tls.connect(options) : net.connect(options);
    const session = http2.connect(url, { createConnection: () => socket, maxSessionMemory: 1000 });
    await once(session, 'remoteSettings');
    await until(() => hasWrittenAll(socket));
    const stream = session.request({ ':method': 'PUT' }).on('error', () => {});
    await until(() => streams.length === 1);
    stream.write(Buffer.alloc(32_000_000));
    await until(() => !hasWrittenAll(socket));
    expect([socket.bytesRead > 0, socket.bytesWritten > 65_535]).toEqual([true, true]);
    session.destroy();
    socket.destroy();
    streams[0]!.tcp.destroy();
  });

  it('a session whose upload the server does not read is not given up', async () => {
    const { url, streams } = await serveFrames((s) => s.socket.pause(), { secure, settings: WIDE_OPEN });
    const errors: unknown[] = [];
    const call = client().put(url, { body: Buffer.alloc(32_000_000) });
    const subscription = call.subscribe({ error: (error) => errors.push(error) });
    await until(() => streams.length === 1);
    await setTimeout(SEVERAL_LOOKS);
    subscription.unsubscribe();
    streams[0]!.tcp.destroy();
    expect(errors).toEqual([]);
  });
});

test.each([
  ['answers no ping', false],
  ['has sent a GOAWAY', true],
])('a slow server that %s is probed at most once, and waited for', async (_, goesAway) => {
  const { url, streams, received } = await serveFrames(
    (s) => s.send(s.head(), ...(goesAway ? [s.goaway(Code.none)] : [])),
    { answersPings: false },
  );
  const response = client().get(url).execute();
  await until(() => streams.length === 1);
  await setTimeout(SEVERAL_LOOKS);
  const probes = received.filter(({ type }) => type === Type.ping || type === Type.goaway);
  streams[0]!.send(streams[0]!.data('ok', END_STREAM));
  expect((await response).text()).toBe('ok');
  // The first GOAWAY is Node's answer to the server's.
  expect(probes.length).toBeLessThanOrEqual(goesAway ? 2 : 1);
});

test.each([
  ['a ping', false],
  ['a GOAWAY', true],
])('a broken frame is found also after %s', async (_, goesAway) => {
  const { url, streams, received } = await serveFrames((s) =>
    s.send(s.head(), ...(goesAway ? [s.goaway(Code.none)] : [])),
  );
  const failure = failureOf(client().get(url));
  await until(() => received.some(({ type }) => type === (goesAway ? Type.goaway : Type.ping)));
  streams[0]!.send(frame(Type.data, 0, 0, Buffer.of(1)));
  expect(await failure).toMatchObject({ kind: 'network', message: expect.stringMatching(/protocol/i) });
});
