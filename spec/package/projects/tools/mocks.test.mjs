// Every URL here is that of the test's own server, so a request that a mock misses shows there.

import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { bearerAuth, Client, fetchTransport, json, lines, toFetch } from 'rxcall';
import { cookieJar } from 'rxcall/node';
import { useTransport } from 'rxcall/testing';
import { firstValueFrom, from, mergeMap, toArray } from 'rxjs';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { sendJson, serve } from './serve.mjs';

const server = await serve((_, response) => sendJson(response, 'real'));
const { url } = server;
const answer = (call) => firstValueFrom(call.pipe(json()));
globalThis.happyDOM?.setURL(url);

// As in an app, these exist before any test's set-up has run.
const api = new Client({ baseUrl: url, retry: { delay: 0 }, cookies: cookieJar() });
const nodeOnly = new Client({
  baseUrl: url,
  proxy: url,
  tls: { minVersion: 'TLSv1.3' },
  http2: true,
  keepAlive: { maxIdle: 1 },
  localAddress: '127.0.0.1',
  timeout: { connect: 5_000 },
});

beforeEach(() => void server.requests.splice(0));
afterAll(async () => {
  await Promise.all([api.close(), nodeOnly.close()]);
  server.close();
});

/** Each starts a tool, and gives `mock({ method, path, sent?, status?, headers?, body })`, which answers once. */
const TOOLS = {
  msw() {
    const mocks = setupServer();
    mocks.listen({ onUnhandledRequest: 'bypass' });
    const mock = ({ method, path, sent, status, headers, body }) => {
      const respond = async ({ request }) =>
        sent === undefined || (await request.text()) === sent ? new HttpResponse(body, { status, headers }) : undefined;
      mocks.resetHandlers(...mocks.listHandlers(), http[method.toLowerCase()](url + path, respond, { once: true }));
    };
    return { mock, stop: () => mocks.close() };
  },
  async nock() {
    const { default: nock } = await import('nock');
    const mock = ({ method, path, sent, status = 200, headers, body }) =>
      nock(url, { allowUnmocked: true }).intercept(path, method, sent).reply(status, body, headers);
    return { mock, stop: () => nock.restore() };
  },
  async MockAgent() {
    const { getGlobalDispatcher, MockAgent, setGlobalDispatcher } = await import('undici');
    const [before, agent] = [getGlobalDispatcher(), new MockAgent()];
    setGlobalDispatcher(agent);
    const mock = ({ method, path, sent, status = 200, headers, body }) =>
      agent.get(url).intercept({ method, path, body: sent }).reply(status, body, { headers });
    return { mock, stop: () => (setGlobalDispatcher(before), agent.close()) };
  },
};

// happy-dom has a fetch of its own, which is not undici's.
describe.each(Object.keys(TOOLS).filter((name) => name !== 'MockAgent' || !globalThis.happyDOM))('%s', (name) => {
  let tool;
  beforeAll(async () => {
    tool = await TOOLS[name]();
    return tool.stop;
  });

  test('is passed by without useTransport, and again after it', async () => {
    tool.mock({ method: 'DELETE', path: '/passed', body: '"mocked"' });

    expect(await answer(api.delete('passed'))).toBe('real');
    const restore = useTransport(fetchTransport());
    expect(await answer(api.delete('passed'))).toBe('mocked');
    restore();
    expect(await answer(api.delete('passed'))).toBe('real');
  });

  describe('under useTransport', () => {
    beforeEach(() => useTransport(fetchTransport()));
    afterEach(() => expect(server.requests).toEqual([]));

    test('answers clients that are old, new, extended or made for Node, and toFetch', async () => {
      const fresh = new Client({ baseUrl: url, tls: { minVersion: 'TLSv1.3' } });
      onTestFinished(() => fresh.close());
      const clients = [api, fresh, api.extend({ headers: { a: 1 } }), nodeOnly];
      for (let index = 0; index < 5; index++) tool.mock({ method: 'DELETE', path: `/${index}`, body: `${index}` });

      const answers = from(clients).pipe(mergeMap((client, index) => client.delete(`${index}`).pipe(json())));

      expect((await firstValueFrom(answers.pipe(toArray()))).sort()).toEqual([0, 1, 2, 3]);
      expect(await (await toFetch(nodeOnly)('4', { method: 'DELETE' })).json()).toBe(4);
    });

    test.each([
      ['JSON', { json: { name: 'Zoë' } }, '{"name":"Zoë"}'],
      ['a form', { form: { a: 'b' } }, 'a=b'],
      ['long text', { body: 'a'.repeat(60_000) }, 'a'.repeat(60_000)],
    ])('matches a request by its body, if that is %s', async (_, init, sent) => {
      tool.mock({ method: 'POST', path: '/notes', sent, status: 201, body: '7' });

      expect(await answer(api.post('notes', init))).toBe(7);
    });

    test('is asked again by a retry, a refresh and a redirect', async () => {
      const refresh = (client) => client.post('token').pipe(json());
      const auth = bearerAuth({ token: 'old', refresh });
      tool.mock({ method: 'GET', path: '/a', status: 503, body: '' });
      tool.mock({ method: 'GET', path: '/a', status: 401, body: '' });
      tool.mock({ method: 'POST', path: '/token', body: '"new"' });
      tool.mock({ method: 'GET', path: '/a', status: 302, headers: { location: `${url}/b` }, body: '' });
      tool.mock({ method: 'GET', path: '/b', body: '7' });

      const response = await api.get('a', { auth }).execute();

      expect([response.json(), response.url]).toEqual([7, `${url}/b`]);
      expect(response.request.headers.get('authorization')).toBe('Bearer new');
    });

    test('gives an error status, and a streamed body', async () => {
      tool.mock({ method: 'GET', path: '/missing', status: 404, body: '"no"' });
      tool.mock({ method: 'GET', path: '/log', body: 'a\nb\n' });

      const error = await answer(api.get('missing')).catch((reason) => reason);

      expect([error.kind, error.response.json()]).toEqual(['status', 'no']);
      expect(await firstValueFrom(api.get('log', { stream: true }).pipe(lines(), toArray()))).toEqual(['a', 'b']);
    });
  });
});
