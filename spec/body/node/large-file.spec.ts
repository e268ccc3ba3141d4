import { randomBytes } from 'node:crypto';
import { getDefaultHighWaterMark, setDefaultHighWaterMark } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type Interceptor } from 'rxcall';
import { file } from 'rxcall/node';
import { serveRaw, tempFolder } from '../../support/index.js';

// A file's read buffers are used again, which must never show.
const content = randomBytes(24 * 2 ** 20 + 5);

/** Reads a body of that length in fits and starts, and answers 200 only if it is the content. */
function fitfulServer() {
  return serveRaw((socket) => {
    const chunks: Buffer[] = [];
    let size = 0;
    socket.on('data', (chunk) => {
      if (chunks.push(chunk) % 16 === 0) void sleep(5, socket.pause()).then(() => socket.resume());
      if ((size += chunk.length) < content.length + chunks[0].indexOf('\r\n\r\n') + 4) return;
      const status = Buffer.concat(chunks).subarray(-content.length).equals(content) ? 200 : 400;
      socket.end(`HTTP/1.1 ${status} \r\nContent-Length: 0\r\nConnection: close\r\n\r\n`);
    });
  });
}

const usual = getDefaultHighWaterMark(false);
afterEach(() => setDefaultHighWaterMark(false, usual));

test.each([usual, 2 ** 18, 2 ** 23])(
  'a large file reaches a pausing reader whole, from a socket that holds %i bytes',
  async (mark) => {
    const { url } = await fitfulServer();
    setDefaultHighWaterMark(false, mark);

    const response = await new Client().put(url, { body: file(tempFolder().write('large', content)) }).execute();

    expect(response.status).toBe(200);
  },
);

test('an interceptor that passes its chunks on may keep them', async () => {
  const { url } = await fitfulServer();
  const kept: Uint8Array[] = [];
  const tee: Interceptor = (request, next) => {
    async function* open(signal: AbortSignal) {
      for await (const chunk of request.body!.open(signal)) yield kept[kept.push(chunk) - 1];
    }
    return next(request.with({ body: { length: content.length, open } }));
  };

  await new Client({ interceptors: [tee] }).put(url, { body: file(tempFolder().write('large', content)) }).execute();

  expect(Buffer.concat(kept).equals(content)).toBe(true);
});
