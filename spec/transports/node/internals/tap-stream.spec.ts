import { once } from 'node:events';
import { connect } from 'node:http2';
import { tapStream } from '../../../../src/transports/node/internals/tap-stream.js';
import { Code, END_STREAM, serveFrames, type Stream } from '../http2/frame-server.js';

// Each of these fails if Node changes what, or in which order, it pushes into a stream. How `readOn` and the result of
// `onData` steer the window is in http2/window.spec.ts.

async function tapped(answer: (stream: Stream) => void) {
  const session = connect((await serveFrames(answer)).url).on('error', () => {});
  const stream = session.request().on('error', () => {});
  const seen = { interim: 0, head: [] as unknown, text: '', trailers: [] as unknown, ends: [] as boolean[] };
  tapStream(stream, {
    onInterim: () => seen.interim++,
    onHead: (fields) => (seen.head = [...fields]),
    onData: (chunk) => Boolean((seen.text += chunk)),
    onTrailers: (fields) => (seen.trailers = [...fields]),
    onEnd: (whole) => seen.ends.push(whole),
  });
  await new Promise((resolve) => stream.on('close', resolve));
  const closed = session.destroyed || once(session, 'close');
  session.destroy();
  await closed;
  return seen;
}

test('heads and trailers come raw, data comes through push, and the stream closes by itself', async () => {
  const seen = await tapped((s) =>
    s.send(s.head(103), s.head(200, { etag: ['a', 'b'] }), s.data('ok'), s.trailers({ sum: 1 })),
  );
  expect(seen).toEqual({
    interim: 1,
    head: [':status', '200', 'etag', 'a', 'etag', 'b'],
    text: 'ok',
    trailers: ['sum', '1'],
    ends: [true],
  });
});

test.each<[string, (stream: Stream) => void, boolean]>([
  ['END_STREAM on a head', (s) => s.send(s.head(200, {}, END_STREAM)), true],
  ['END_STREAM on data', (s) => s.send(s.ok()), true],
  ['a reset with NO_ERROR', (s) => s.send(s.head(), s.reset(Code.none)), false],
  ['a reset with CANCEL', (s) => s.send(s.head(), s.reset(Code.cancel)), false],
  ['a GOAWAY with an error', (s) => s.send(s.head(), s.goaway(Code.internal)), false],
  ['a close', (s) => s.socket.end(s.head()), false],
])('the end is told once after %s', async (_, answer, whole) => {
  expect((await tapped(answer)).ends).toEqual([whole]);
});
