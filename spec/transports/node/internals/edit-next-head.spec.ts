import { Readable } from 'node:stream';
import { Client, type CallInit } from 'rxcall';
import { selfSigned, serve } from '../../../support/index.js';

const identity = selfSigned();
const LARGE = 'x'.repeat(200_000);

describe.each(['http', 'https'])('over %s, a header that undici writes itself, or refuses,', (scheme) => {
  it.each<[string, () => CallInit['body'], Record<string, string>, string]>([
    ['GET', () => undefined, { Host: 'device.test' }, ''],
    ['POST', () => 'abc', { HOST: 'device.test', 'Content-Length': '3' }, 'abc'],
    ['PUT', () => LARGE, { 'Content-Length': '200000' }, LARGE],
    ['POST', () => Readable.from(['abc']), { 'Content-length': '3' }, 'abc'],
    ['POST', () => undefined, { 'Content-Length': '0' }, ''],
    ['DELETE', () => undefined, { 'Content-Length': '0' }, ''],
    ['GET', () => undefined, { 'content-length': '0' }, ''],
    ['POST', () => 'host: a\r\n', { 'Transfer-Encoding': 'chunked', Host: 'device.test' }, 'host: a\r\n'],
    ['GET', () => undefined, { Connection: 'Keep-Alive', 'Keep-Alive': 'timeout=5, max=100' }, ''],
    ['POST', () => Readable.from(['abc']), { 'keep-alive': '300' }, 'abc'],
  ])('goes out once, as it was set, and only on that request: %s %p %j', async (method, body, headers, text) => {
    const server = await serve((_, response) => response.end(), scheme === 'https' ? { tls: identity } : {});
    const client = new Client({ tls: { ca: identity.cert } });

    await client.newCall({ url: server.url, method, headers, body: body() }).execute();
    await client.get(server.url).execute();

    const [first, second] = server.requests;
    const lines = first!.rawHeaders.flatMap((name, index, all) => (index % 2 ? [] : [[name, all[index + 1]]]));
    for (const [name, value] of Object.entries(headers)) {
      expect(lines.filter(([each]) => each!.toLowerCase() === name.toLowerCase())).toEqual([[name, value]]);
    }
    expect([String(first!.body) === text, second!.rawHeaders[0], server.connections]).toEqual([true, 'host', 1]);
  });
});
