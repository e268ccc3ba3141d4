import fc from 'fast-check';
import { proxyFromEnvironment } from '../../../../src/transports/node/proxy/proxy-from-environment.js';

const SEED = { seed: 3, numRuns: 500 };

const isExempt = (url: string, no_proxy: string) =>
  proxyFromEnvironment(new URL(url), { all_proxy: 'proxy.test', no_proxy }) === undefined;

test.each<[string, Record<string, string>, string | undefined]>([
  ['http', {}, undefined],
  ['http', { HTTP_PROXY: 'a:1', HTTPS_PROXY: 'b:1', ALL_PROXY: 'c:1' }, 'http://a:1'],
  ['https', { HTTP_PROXY: 'a:1', HTTPS_PROXY: 'b:1', ALL_PROXY: 'c:1' }, 'http://b:1'],
  ['https', { HTTP_PROXY: 'a:1' }, undefined],
  ['https', { https_proxy: '', ALL_PROXY: 'socks5h://c:1' }, 'socks5h://c:1'],
  ['https', { https_proxy: 'lower:1', HTTPS_PROXY: 'upper:1' }, 'http://lower:1'],
  ['http', { HTTP_PROXY: 'a:1', REQUEST_METHOD: 'GET' }, undefined],
  ['http', { http_proxy: 'a:1', REQUEST_METHOD: 'GET' }, 'http://a:1'],
  ['http', { http_proxy: 'a:1', no_proxy: 'other.test', NO_PROXY: '*' }, 'http://a:1'],
])('%s under %j goes through %s', (scheme, environment, proxy) => {
  expect(proxyFromEnvironment(new URL(`${scheme}://api.test`), environment)).toBe(proxy);
});

test('under CGI, HTTP_PROXY is passed over also where names ignore case, as on Windows', () => {
  const variables: Record<string, string> = { HTTP_PROXY: 'a:1', REQUEST_METHOD: 'GET' };
  const environment = new Proxy(variables, { get: (_, name: string) => variables[name.toUpperCase()] });
  expect(proxyFromEnvironment(new URL('http://api.test'), environment)).toBeUndefined();
});

test.each([
  ['*', 'http://api.test', true],
  [' , ,', 'http://api.test', false],
  ['.', 'http://api.test.', false],
  ['a.test b.test', 'http://b.test', true],
  ['api.test:8080', 'http://api.test:8080', true],
  ['api.test:8080', 'http://api.test', false],
  ['api.test:443', 'https://api.test', true],
  ['localhost', 'http://127.0.0.1', false],
  ['0.0.1', 'http://127.0.0.1', false],
  ['127.0.0.1:81', 'http://127.0.0.1:81', true],
  ['::1', 'http://[::1]', true],
  ['[0:0::1]:81', 'http://[::1]:81', true],
  ['fd00::/8', 'http://[fd12::1]', true],
  ['fd00::/8', 'http://[fe12::1]', false],
  ['::/0', 'http://10.0.0.1', false],
  ['10.0.0.0/33', 'http://10.0.0.0', false],
  ['fe80::2%eth0', 'http://[fe80::1]', false],
])('whether NO_PROXY=%j exempts %s is %s', (list, url, exempt) => {
  expect(isExempt(url, list)).toBe(exempt);
});

test('a name is exempt exactly when its last labels are an entry, however that is spelled', () => {
  const labels = fc.array(fc.constantFrom('a', 'b', 'ab', 'a-b'), { minLength: 1, maxLength: 4 });
  const dot = fc.constantFrom('', '.');
  const entry = fc.record({ labels, start: fc.constantFrom('', '.', '*.'), end: dot, upper: fc.boolean() });
  const outcomes = new Set<boolean>();
  fc.assert(
    fc.property(labels, dot, fc.array(entry, { maxLength: 4 }), (host, end, entries) => {
      const list = entries.map((each) => {
        const written = each.start + each.labels.join('.') + each.end;
        return each.upper ? written.toUpperCase() : written;
      });
      const expected = entries.some((each) =>
        each.labels.every((label, at) => host.at(at - each.labels.length) === label),
      );
      outcomes.add(expected);
      expect(isExempt(`http://${host.join('.')}${end}`, list.join(', '))).toBe(expected);
    }),
    SEED,
  );
  expect(outcomes.size).toBe(2);
});

test('an address is in a range exactly while the bit that differs lies past the prefix', () => {
  const dotted = (bits: number) => [24, 16, 8, 0].map((shift) => (bits >>> shift) & 255).join('.');
  fc.assert(
    fc.property(fc.integer(), fc.nat(31), fc.nat(32), (network, bit, prefix) => {
      const address = network ^ (1 << (31 - bit));
      expect(isExempt(`http://${dotted(address)}`, `${dotted(network)}/${prefix}`)).toBe(bit >= prefix);
    }),
    SEED,
  );
});

test('a junk entry does not spoil the ones after it', () => {
  const junk = fc.string({ unit: fc.constantFrom(...'01f.:/[]*%-', '::', '10.0.0.1'), maxLength: 8 });
  fc.assert(
    fc.property(junk, fc.constantFrom('api.test', '10.0.0.2', '[::2]'), (entry, host) => {
      expect(isExempt(`http://${host}`, `${entry},${host}`)).toBe(true);
    }),
    SEED,
  );
});
