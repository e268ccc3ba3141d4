import { Client, type CallInit, type ClientOptions, type Transport } from 'rxcall';
import { MockTransport } from 'rxcall/testing';
import { runScript } from '../support/index.js';
import { BASE_URL, thrownBy, watch } from '../testing/support.js';

const mock = new MockTransport({ onRequest: (exchange) => exchange.respond() });
const transport: Transport = {
  abilities: { name: 'a pigeon', honours: ['redirects'], forbiddenHeaders: /^x-heavy:/ },
  send: (exchange) => mock.send(exchange),
};

test.each<[string, ClientOptions]>([
  ['tls', { tls: {} }],
  ['proxy', { proxy: 'env' }],
  ['keepAlive', { keepAlive: false }],
  ['timeout.connect', { timeout: { connect: 5 } }],
])('a client is refused %s by a transport that does not declare it, also if it is inherited', (name, options) => {
  const message = `a pigeon cannot use option "${name}"`;

  expect(thrownBy(() => new Client({ transport, ...options })).message).toBe(message);
  expect(thrownBy(() => new Client(options).extend({ transport })).message).toBe(message);
});

test.each<[CallInit, string | undefined]>([
  [{ proxy: 'env' }, 'option "proxy"'],
  [{ headers: { 'X-Heavy': 1 } }, 'header "x-heavy"'],
  [{ redirects: false, timeout: 5, headers: { 'x-light': 1 } }, undefined],
])('a request with %j is refused: %s', (init, subject) => {
  const { error } = watch(new Client({ baseUrl: BASE_URL, transport }).get('a', init));

  expect(error?.message).toBe(subject && `GET ${BASE_URL}/a: a pigeon cannot use ${subject}`);
});

test("a transport that declares nothing stands in for Node's, and is refused nothing", () => {
  const client = new Client({ baseUrl: BASE_URL, transport: mock, tls: {}, keepAlive: false });

  expect(watch(client.get('a', { proxy: 'env' })).completed).toBe(true);
});

test("a transport of the user's own gives a warning about TLS settings that it cannot see, and a mock does not", async () => {
  const { stderr } = await runScript(`
    const { Client } = require('rxcall');
    const tls = { minVersion: 'TLSv1.3' };
    new Client({ tls, transport: new (require('rxcall/testing').MockTransport)() });
    new Client({ transport: { send() {} } });
    setImmediate(() => {
      console.error('quiet so far');
      new Client({ tls, transport: { send() {} } });
    });`);

  expect(stderr).toMatch(/^quiet so far\n.*option "tls" is not applied on a transport of your own/);
});
