import { Client, fetchTransport, type Transport } from 'rxcall';
import { MockTransport, useTransport } from 'rxcall/testing';
import { cleanUpLater, failureOf, serve } from '../support/index.js';

const answering = (body: string) => new MockTransport({ onRequest: (exchange) => exchange.respond({ body }) });
const ask = async (client: Client) => (await client.get('a').execute()).text();

function use(transport: Transport, install = useTransport): () => void {
  const restore = install(transport);
  cleanUpLater(restore);
  return restore;
}

let baseUrl: string;
let client: Client;

beforeEach(async () => {
  baseUrl = (await serve((_, response) => response.end('real'))).url;
  client = new Client({ baseUrl });
});
afterEach(() => client.close());

test('takes nothing but a transport', () => {
  expect(() => useTransport(fetchTransport as never)).toThrow('useTransport takes a transport');
});

test('a Call takes the transport of the moment at which it is subscribed to', async () => {
  const call = client.get('a');
  const restore = use(answering('mock'));

  expect((await call.execute()).text()).toBe('mock');
  restore();
  expect((await call.execute()).text()).toBe('real');
});

test('a client that is made meanwhile has its own transport afterwards', async () => {
  const restore = use(answering('mock'));
  const made = new Client({ baseUrl });
  restore();

  expect(await ask(made)).toBe('real');
  await made.close();
});

test('a client that was given a transport keeps it, and so do its children', async () => {
  const own = new Client({ baseUrl, transport: answering('own') });
  use(answering('mock'));

  expect([await ask(own), await ask(own.extend({}))]).toEqual(['own', 'own']);
});

test('the latest applies, and each can be undone in any order and more than once', async () => {
  const [, second, third] = ['first', 'second', 'third'].map((name) => use(answering(name)));

  second();
  second();
  expect(await ask(client)).toBe('third');
  third();
  expect(await ask(client)).toBe('first');
});

test('it reaches a copy of rxcall that is loaded anew, whose own use leaves it in place', async () => {
  const fetch = (url: string | Request) =>
    Promise.resolve(url === `${baseUrl}/b` ? new Response('mock') : Response.redirect(`${baseUrl}/b`));
  use(fetchTransport({ fetch }));
  let copy!: typeof import('rxcall') & typeof import('rxcall/testing');
  jest.isolateModules(() => {
    copy = { ...jest.requireActual('rxcall'), ...jest.requireActual('rxcall/testing') };
  });

  use(answering('inner'), copy.useTransport)();

  expect(copy.Client).not.toBe(Client);
  expect(await ask(new copy.Client({ baseUrl }))).toBe('mock');
});

test("a mock's failure is a network error", async () => {
  use(fetchTransport({ fetch: () => Promise.reject(new Error('no handler')) }));

  expect(await failureOf(ask(client))).toMatchObject({ kind: 'network', message: expect.stringMatching(/no handler/) });
});

test.each<[string, string | undefined, number[], string]>([
  ['UTF-8 text', 'application/json', [34, 0xc3, 0xa9, 34], 'string'],
  ['Latin-1 text', 'text/plain', [34, 0xe9, 34], 'object'],
  ['text with a byte-order mark', 'text/csv', [0xef, 0xbb, 0xbf, 97], 'object'],
  ['UTF-16 text', 'text/csv', [0xff, 0xfe, 97, 0], 'object'],
  ['bytes with no type', undefined, [97], 'object'],
])('a mocked fetch gets a string only where that is the same bytes: %s', async (_, type, bytes, kind) => {
  const fetch = jest.fn((_: string | Request, init?: RequestInit) => Promise.resolve(new Response(init?.body)));
  use(fetchTransport({ fetch }));

  const echo = await client.post('a', { body: new Uint8Array(bytes), headers: { 'content-type': type } }).execute();

  expect([typeof fetch.mock.calls[0][1]?.body, [...echo.bytes()]]).toEqual([kind, bytes]);
});
