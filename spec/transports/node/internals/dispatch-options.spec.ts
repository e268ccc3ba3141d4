import { Client } from 'rxcall';
import { selfSigned, serve, serveRaw, until } from '../../../support/index.js';

test('undici still takes `servername`, and so keeps an https connection when Host changes', async () => {
  const identity = selfSigned();
  const server = await serve((request, response) => response.end(request.headers.host), { tls: identity });
  const client = new Client({ tls: { ca: identity.cert } });
  for (const host of ['a.test', 'b.test', 'a.test']) {
    expect((await client.get(server.url, { headers: { host } }).execute()).text()).toBe(host);
  }
  expect(server.connections).toBe(1);
});

test('undici still takes an iterable, and asks it for no more than the socket takes', async () => {
  const server = await serveRaw((socket) => socket.pause());
  let megabytes = 0;
  async function* body() {
    for (; megabytes < 256; megabytes++) yield await Promise.resolve(Buffer.alloc(2 ** 20));
  }
  const call = new Client().post(server.url, { body, timeout: { write: 300 } });
  await expect(call.execute()).rejects.toMatchObject({ phase: 'write' });
  await until(() => server.connections === 1);
  expect(megabytes).toBeLessThan(64);
});
