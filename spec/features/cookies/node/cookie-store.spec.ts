import { setImmediate as tick } from 'node:timers/promises';
import { Client, Dispatcher } from 'rxcall';
import { cookieJar, type Cookie, type CookieStore } from 'rxcall/node';
import { failureOf, record, serve, until } from '../../../support/index.js';
import { visitor } from './support.js';

const HOME = 'https://www.example.com/';
const OTHER = 'https://example.org/';

afterEach(() => jest.useRealTimers());

/** Like a database: it answers later, keeps JSON, and lists in an order of its own. `before` may hold or fail a step. */
function remoteStore(before: (method: string, site?: string) => unknown = () => tick()): CookieStore {
  const rows = new Map<string, string>();
  return {
    async list(site) {
      await before('list', site);
      const found = [...rows].filter(([key]) => site === undefined || key.startsWith(`${site} `));
      return found.reverse().map(([, json]) => JSON.parse(json) as Cookie);
    },
    async set(site, key, cookie) {
      await before('set', site);
      rows.set(`${site} ${key}`, JSON.stringify(cookie));
    },
    async delete(site, key) {
      await before('delete', site);
      rows.delete(`${site} ${key}`);
    },
  };
}

test('an asynchronous store has the cookies of a 302 before the next hop, and serves another jar', async () => {
  const server = await serve((request, response) =>
    request.url === '/login'
      ? response.writeHead(302, { location: '/', 'set-cookie': ['z=1', 'a=2'] }).end()
      : response.end(request.headers.cookie),
  );
  const store = remoteStore();
  const client = new Client({ baseUrl: server.url, cookies: cookieJar({ store }) });
  expect((await client.get('login').execute()).text()).toBe('z=1; a=2');
  await client.close();

  const other = cookieJar({ store });
  expect(await other.getCookieHeader(server.url)).toBe('z=1; a=2');
  await other.clear();
  expect(await store.list()).toEqual([]);
});

test('a queued call is sent with the cookies of the call before it', async () => {
  const server = await serve((_request, response, { index }) =>
    response.writeHead(200, { 'set-cookie': `step=${index}` }).end(),
  );
  const dispatcher = new Dispatcher({ maxConcurrent: 1 });
  const client = new Client({ cookies: cookieJar({ store: remoteStore() }), dispatcher });
  await Promise.all([0, 1, 2].map(() => client.get(server.url).execute()));
  expect(server.requests.map(({ headers }) => headers.cookie)).toEqual([undefined, 'step=0', 'step=1']);
  await client.close();
});

test("responses that arrive together lose none of each other's cookies", async () => {
  const jar = cookieJar({ store: remoteStore() });
  const { visit } = visitor(jar);
  await Promise.all(['a', 'b', 'c'].map((name) => visit(HOME, `${name}=1`)));
  expect((await jar.getCookies(HOME)).map(({ name }) => name).sort()).toEqual(['a', 'b', 'c']);
});

test('a cookie that has not changed is not written again, and an expired one goes with the next write', async () => {
  jest.useFakeTimers();
  const steps: string[] = [];
  const store = remoteStore((method) => method !== 'list' && steps.push(method));
  const { visit } = visitor(cookieJar({ store }));
  await visit(HOME, 'a=1', 'b=1; Max-Age=1');
  jest.setSystemTime(Date.now() + 1000);
  await visit(HOME, 'a=1');
  expect(steps).toEqual(['set', 'set', 'delete']);
});

test.each(['list', 'set'])(
  'a store whose %s rejects or throws fails that call alone, with the cause',
  async (method) => {
    const cause = new Error('disk on fire');
    const burn = (called: string, site?: string) => {
      if (called === method && site === 'example.com') throw cause;
    };
    const throwing: CookieStore = {
      list: (site) => (burn('list', site), []),
      set: (site) => burn('set', site),
      delete() {},
    };
    for (const store of [remoteStore(burn), throwing]) {
      const { client, visit } = visitor(cookieJar({ store }), { retry: 2 });
      expect(await failureOf(visit(HOME, 'a=1'))).toMatchObject({
        kind: 'invalid-request',
        message: `GET ${HOME}: the cookie store failed: disk on fire`,
        cause,
      });
      expect(await visit(OTHER, 'a=1')).toBe('');
      await client.close();
    }
  },
);

test.each([[undefined], [['a=1']], [[{ name: 'a', value: '1' }]]])(
  'a store that lists %j is told what it must give',
  async (list) => {
    const store = { ...remoteStore(), list: () => list as never };
    expect((await failureOf(visitor(cookieJar({ store })).visit(HOME))).message).toMatch(/list must give an array/);
  },
);

test.each([
  ['before the queue', 'list', 1],
  ['after the queue', 'list', 2],
  ['to a write', 'set', 1],
])('a store that gives no answer %s fails that call after 10 s, and frees its slot', async (_when, method, nth) => {
  jest.useFakeTimers();
  let count = 0;
  const hang = (called: string, site?: string) =>
    called === method && site === 'example.com' && ++count === nth && new Promise(() => {});
  const dispatcher = new Dispatcher({ maxConcurrent: 1 });
  const { client, call } = visitor(cookieJar({ store: remoteStore(hang) }), { dispatcher });
  dispatcher.pause();
  const [stuck, other] = [record(call(HOME, 'a=1')), record(call(OTHER, 'a=1'))];
  await jest.advanceTimersByTimeAsync(0);
  dispatcher.resume();
  await jest.advanceTimersByTimeAsync(10_000);
  expect((await stuck).error).toMatchObject({ message: expect.stringContaining('it gave no answer in 10000 ms') });
  expect((await other).events.at(-1)).toMatchObject({ status: 200 });
  await client.close();
});

describe('when a call is cancelled during a write', () => {
  async function cancelDuringWrite() {
    const server = await serve((_request, response) =>
      response.writeHead(200, { 'set-cookie': 'a=1' }).write('endless'),
    );
    let write: { resolve(value?: unknown): void; reject(error: Error): void } | undefined;
    const store = remoteStore(
      (method) => method === 'set' && new Promise((resolve, reject) => (write = { resolve, reject })),
    );
    const client = new Client({ cookies: cookieJar({ store }) });
    const subscription = client.get(server.url).subscribe();
    await until(() => write);
    subscription.unsubscribe();
    await until(() => server.openConnections === 0);
    return { client, store, write: write! };
  }

  test('its connection is freed, and close waits for the write', async () => {
    const { client, store, write } = await cancelDuringWrite();
    const stored = client.close().then(() => store.list());
    await tick();
    write.resolve();
    expect(await stored).toMatchObject([{ name: 'a' }]);
  });

  test('close reports that the write failed', async () => {
    const { client, write } = await cancelDuringWrite();
    write.reject(new Error('disk on fire'));
    await expect(client.close()).rejects.toThrow('the cookie store failed: disk on fire');
  });
});
