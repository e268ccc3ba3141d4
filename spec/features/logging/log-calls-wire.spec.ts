import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { basicAuth, Client, logCalls, type CallInit, type Lookup } from 'rxcall';
import { throwError } from 'rxjs';
import { closedPort, record, serve, serveBytes } from '../../support/index.js';

const SECRET = 'hunter2';
const lookup: Lookup = (_host, _options, callback) => callback(new Error('no names here'), []);
const INIT: CallInit = {
  headers: { Authorization: `Bearer ${SECRET}`, Cookie: `id=${SECRET}`, 'X-Api-Key': SECRET },
  query: { access_token: SECRET },
  json: { password: SECRET },
  retry: { retries: 1, delay: 0 },
};

/** All that logCalls, `console.log` and `JSON.stringify` show of a call that fails. */
async function logOfFailure(url: string, init: CallInit = INIT): Promise<string> {
  const lines: string[] = [];
  const log = logCalls({ log: (line) => lines.push(line), headers: true });
  const client = new Client({ lookup, interceptors: [log], networkInterceptors: [log] });
  const call = client.put(url, init);
  const { events, error } = await record(call);
  expect(error).toBeDefined();
  const shown = [error, ...events].flatMap((value) => [inspect(value, { depth: 20 }), JSON.stringify(value)]);
  return [...lines, ...shown, inspect([client, call], { depth: 20 })].join('\n');
}

describe('a failed call shows no token, cookie or password', () => {
  it('after an error status and a retry', async () => {
    const server = await serve((_, response) => response.writeHead(503, { 'set-cookie': `id=${SECRET}` }).end());
    const log = await logOfFailure(`${server.url}/users`);
    expect(log).toContain(`PUT ${server.url}/users?access_token=***: the server answered 503`);
    expect(log).not.toContain(SECRET);
  });

  it('after a refused connection, with the password in the URL or in auth', async () => {
    const host = `127.0.0.1:${await closedPort()}`;
    const inUrl = await logOfFailure(`http://me:${SECRET}@${host}/#${SECRET}`, {});
    const inAuth = await logOfFailure(`http://${host}/`, { auth: basicAuth('me', SECRET) });
    expect(inUrl + inAuth).not.toMatch(new RegExp(`${SECRET}|${btoa(`me:${SECRET}`)}`));
  });

  it.each([`/next?code=${SECRET}`, `/next#token=${SECRET}`, `myapp://done?code=${SECRET}`, `/next?${SECRET}`])(
    'after a redirect to %s',
    async (location) => {
      const server = await serve((_, response, { index }) => response.writeHead(index ? 404 : 307, { location }).end());
      expect(await logOfFailure(server.url)).not.toContain(SECRET);
    },
  );

  it('after a response that cannot be parsed', async () => {
    const server = await serveBytes(`HTTP/1.1 200 OK\r\nBad Header\r\nSet-Cookie: id=${SECRET}\r\n\r\n`);
    expect(await logOfFailure(server.url)).not.toContain(SECRET);
  });

  it('after a timeout, a failed source or a cancellation', async () => {
    const server = await serve(() => {});
    const failing = { ...INIT, json: undefined, body: throwError(() => new Error('broken')) };
    for (const init of [{ ...INIT, timeout: 30 }, failing, { ...INIT, signal: AbortSignal.abort() }]) {
      expect(await logOfFailure(server.url, init)).not.toContain(SECRET);
    }
  });

  it('after a header that is refused', async () => {
    const server = await serve((_, response) => response.end());
    for (const headers of [{ authorization: `Bearer ${SECRET}\n` }, [[`Authorization: ${SECRET}`, '']] as const]) {
      expect(await logOfFailure(server.url, { headers })).not.toContain(SECRET);
    }
  });

  it.each([
    `http://me:${SECRET}@bad host/`,
    `http://me:${SECRET}/x@api.test/`,
    `http://me:${SECRET}#x@api.test/`,
    `http://me:${SECRET}?x@api.test/`,
    `me:${SECRET}@api.test/`,
  ])('after the invalid URL %s', async (url) => {
    expect(await logOfFailure(url, {})).not.toContain(SECRET);
  });
});

describe('logCalls', () => {
  it('writes each exchange as a network interceptor, and reads neither body', async () => {
    const server = await serve((_, response, { index }) =>
      response.writeHead(index ? 200 : 303, { location: '/b' }).end('answer'),
    );
    const lines: string[] = [];
    const client = new Client({ networkInterceptors: [logCalls({ log: (line) => lines.push(line) })] });
    const response = await client.post(`${server.url}/a`, { body: Readable.from(['asked']), stream: true }).execute();
    expect([`${server.requests[0]!.body}`, await new Response(response.stream()).text()]).toEqual(['asked', 'answer']);
    expect(lines.map((line) => line.replace(server.url, '').replace(/\d+ ms/, 'n ms'))).toEqual([
      '--> POST /a',
      '<-- 303 POST /a (n ms)',
      '--> GET /b',
      '<-- 200 GET /b (n ms)',
    ]);
  });
});
