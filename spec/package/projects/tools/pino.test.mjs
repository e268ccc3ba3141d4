import pino from 'pino';
import { Client, toFetch } from 'rxcall';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serve } from './serve.mjs';

const SECRET = 'hunter2';
let server;
let client;
let error;
/** All that a call gives, by the key that it is logged under. */
let values;

beforeAll(async () => {
  server = await serve(({ url }, response) => {
    const headers = { 'set-cookie': `id=${SECRET}`, 'x-tenant': 'acme', location: `/end?code=${SECRET}` };
    response.writeHead(url.startsWith('/end') ? 503 : 307, headers).end(SECRET);
  });
  client = new Client({
    baseUrl: server.url,
    headers: { authorization: `Bearer ${SECRET}`, 'x-tenant': 'acme' },
    query: { key: SECRET },
    retry: { retries: 1, delay: 0 },
  });
  const events = {};
  error = await new Promise((resolve) => {
    const call = client.put('start', { json: { password: SECRET }, context: { password: SECRET } });
    call.subscribe({ next: (event) => (events[`${event.type} event`] = event), error: resolve });
  });
  const { request, response } = error;
  const failure = await toFetch(client)('start', { redirect: 'error' }).catch((reason) => reason);
  values = { err: error, error, failure, request, response, headers: response.headers, ...events };
});
afterAll(async () => {
  await client.close();
  server.close();
});

/** The one line that a logger with these options writes. */
function logged(options, ...parameters) {
  const lines = [];
  pino({ base: null, ...options }, { write: (line) => lines.push(line) }).error(...parameters);
  expect(lines).toHaveLength(1);
  return lines[0];
}

/** Every path into a value, by fields and getters and with a `*` in each place. */
function pathsInto(value, depth) {
  if (depth === 0 || typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [];
  const getters = Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(value)))
    .filter(([name, { get }]) => get && name !== '__proto__')
    .map(([name]) => name);
  const paths = [...Object.keys(value), ...getters, 'password'].flatMap((name) => {
    const tails = ['', ...pathsInto(value[name], depth - 1)];
    return tails.flatMap((tail) => [`["${name}"]${tail}`, `.*${tail}`]);
  });
  return [...new Set(paths)];
}

test('an error is logged with its request and response, and no secret', () => {
  const line = logged({}, error);

  expect(JSON.parse(line).err).toMatchObject({
    type: 'StatusError',
    kind: 'status',
    request: { method: 'PUT', url: `${server.url}/end?code=***`, headers: { authorization: '***' } },
    response: { status: 503, headers: { 'set-cookie': '***', 'x-tenant': 'acme' } },
  });
  expect(line).not.toContain(SECRET);
});

describe.each([
  ['censors', {}],
  ['censors by a function', { censor: (value) => typeof value }],
  ['removes', { remove: true }],
])('a logger that %s', (_, options) => {
  test('survives any path into anything that a call gives, and shows no secret', { timeout: 120_000 }, () => {
    const faults = [];
    let tried = 0;
    for (const [key, value] of Object.entries(values)) {
      for (const path of pathsInto(value, 3)) {
        const line = logged({ redact: { ...options, paths: [`["${key}"]${path}`] } }, { [key]: value }, 'failed');
        const hasMessage = value !== error || /^(\.\*|\["message"\])$/.test(path) || line.includes('answered 503');
        if (!hasMessage || line.includes(SECRET) || line.includes('unable to serialize')) faults.push(key + path);
        tried++;
      }
    }

    expect(Object.keys(values)).toEqual(expect.arrayContaining(['redirect event', 'headers event', 'retry event']));
    expect(tried).toBeGreaterThan(1000);
    expect(faults.slice(0, 10)).toEqual([]);
  });
});

test('the paths of a typical service keep the error, also where it is put into a message', () => {
  const redact = ['req.headers.authorization', '*.password', '*.*.token', 'err.response.headers["set-cookie"]'];
  const { message } = error;

  expect(JSON.parse(logged({ redact }, error))).toMatchObject({ msg: message, err: { message, kind: 'status' } });
  expect(JSON.parse(logged({ redact }, { error })).error).toMatchObject({ message, kind: 'status' });
  expect(JSON.parse(logged({ redact }, 'failed: %j', error)).msg).toContain(message);
});

test('a path into a request hides all of it, and leaves the error as it was', () => {
  const { err } = JSON.parse(logged({ redact: ['err.request.headers["x-tenant"]'] }, error));

  expect(err).toMatchObject({ request: '***', response: { status: 503 } });
  expect(error.request.headers.get('x-tenant')).toBe('acme');
});

test("with the manual's serializer, a path hides one header alone", () => {
  const plain = (value) => JSON.parse(JSON.stringify(value));
  const serializers = { err: pino.stdSerializers.wrapErrorSerializer(plain), response: plain };
  const redact = ['err.request.headers["x-tenant"]', '*.password'];

  expect(JSON.parse(logged({ serializers, redact }, { err: error, response: error.response }))).toMatchObject({
    err: { stack: error.stack, request: { method: 'PUT', headers: { 'x-tenant': '[Redacted]' } } },
    response: { status: 503 },
  });
});
