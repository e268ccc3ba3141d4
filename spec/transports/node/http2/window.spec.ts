import { setImmediate } from 'node:timers/promises';
import { until } from '../../../support/index.js';
import { END_STREAM, frame, isPong, serveFrames, Type, type Frame } from './frame-server.js';
import { http2Client } from './http2-server.js';

const PIECE = Buffer.alloc(16_384);
const MiB = 1024 * 1024;

/** What the client has granted so far, to a stream or (with 0) to the session. */
function granted(received: Frame[], id: number): number {
  const { payload } = received.find(({ type }) => type === Type.settings)!;
  let initial = 65_535;
  for (let at = 0; id > 0 && at < payload.length; at += 6) {
    if (payload.readUInt16BE(at) === 4) initial = payload.readUInt32BE(at + 2);
  }
  const updates = received.filter((each) => each.type === Type.window && each.id === id);
  return updates.reduce((sum, update) => sum + update.payload.readUInt32BE(), initial);
}

/** A server that sends all that it may, and then waits for a round trip. No clock has a say in what it measures. */
async function serveInRounds() {
  const { url, received, streams } = await serveFrames((s) => s.send(s.head()));
  const pongs = () => received.filter(isPong).length;
  let sent = 0;
  async function round(): Promise<number> {
    const stream = streams[0]!;
    const before = sent;
    const allowed = Math.min(granted(received, 0), granted(received, stream.id));
    for (; sent + PIECE.length <= allowed; sent += PIECE.length) stream.send(stream.data(PIECE));
    // A second ping, as the answer to the first may overtake the window that the last data earned.
    for (const wanted of [pongs() + 1, pongs() + 2]) {
      stream.send(frame(Type.ping, 0, 0, PIECE.subarray(0, 8)));
      await until(() => pongs() === wanted);
    }
    return sent - before;
  }
  const end = () => streams[0]!.send(streams[0]!.data('', END_STREAM));
  const response = await http2Client({ http2: 'prior-knowledge' }).get(url, { stream: true }).execute();
  return { round, end, body: response.stream() };
}

test('each round trip may carry more than the 1.5 MB that 30 MB/s needs at 50 ms', async () => {
  const { round, end, body } = await serveInRounds();
  const reading = body.pipeTo(new WritableStream());
  for (let count = 0; count < 10; count++) expect(await round()).toBeGreaterThanOrEqual(2 * MiB);
  end();
  await reading;
});

test('a body that is not read is granted one window, and more when it is read', async () => {
  const { round, end, body } = await serveInRounds();
  expect([await round(), await round(), await round()]).toEqual([4 * MiB, 0, 0]);
  const reading = body.pipeTo(new WritableStream());
  await until(round);
  end();
  await reading;
});

test('a body that comes a byte a frame while it is not read is held in few pieces', async () => {
  const ping = frame(Type.ping, 0, 0, PIECE.subarray(0, 8));
  const { url, received, streams } = await serveFrames((s) => s.send(s.head()));
  const response = await http2Client({ http2: 'prior-knowledge' }).get(url, { stream: true }).execute();
  const stream = streams[0]!;
  for (let round = 1; round <= 300; round++) {
    stream.send(...Array<Buffer>(200).fill(stream.data('a')), ping);
    while (received.filter(isPong).length < round) await setImmediate();
  }
  stream.send(stream.data('', END_STREAM));
  const lengths: number[] = [];
  await response.stream().pipeTo(new WritableStream({ write: (chunk) => void lengths.push(chunk.length) }));
  expect(lengths.reduce((sum, length) => sum + length)).toBe(60_000);
  expect(lengths.length).toBeLessThan(2000);
});
