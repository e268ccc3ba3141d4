import fc from 'fast-check';
import { basicAuth, Client, paginate } from 'rxcall';
import { MockTransport } from 'rxcall/testing';
import { NEVER, Subject, take } from 'rxjs';
import { record, serve } from '../support/index.js';

/** Serves each path with its Link header, and its own address as the body. */
const serveLinks = (links) =>
  serve(({ url }, response) =>
    response.writeHead(200, links[url] ? { link: links[url] } : {}).end(JSON.stringify(url)),
  );
let warn;
beforeAll(() => (warn = jest.spyOn(process, 'emitWarning').mockImplementation()));
afterAll(() => warn.mockRestore());

const bodies = { each: (page) => [page.json()] };

function mocked(answer) {
  const urls = [];
  const onRequest = (exchange) => exchange.respond(answer(urls.push(exchange.request.url)));
  return { urls, client: new Client({ baseUrl: 'http://api.test', transport: new MockTransport({ onRequest }) }) };
}
const endless = () => mocked((count) => ({ headers: { link: `</${count}>; rel=next` } }));

test("it follows Link with the request's headers and the client's query, and gives each Response", async () => {
  const server = await serveLinks({ '/v1/users?key=k&size=2': '<users?page=2>; rel="next"' });
  const client = new Client({ baseUrl: `${server.url}/v1`, query: { key: 'k' } });
  const { events } = await record(paginate(client, 'users', { query: { size: 2 }, headers: { 'x-a': 'b' } }));
  expect(events.map((page) => page.json())).toEqual(['/v1/users?key=k&size=2', '/v1/users?page=2&key=k']);
  expect(server.requests[1].headers['x-a']).toBe('b');
});

test.each([
  ['</prev>; rel="prev", </2?a=1,2;3>; rel="next"', '/2?a=1,2;3'],
  ['</2>;REL=Next', '/2'],
  ['</2>; rel="last next"', '/2'],
  ['</no>; title="a, </x>; rel=next", </2>; rel=next', '/2'],
  ['</no>; rel=next; anchor="#other", </2>; rel=next', '/2'],
  [['</no>; rel=first', '</2>; rel=next'], '/2'],
  [Buffer.from('</é>; rel=next').toString('latin1'), '/%C3%A9'],
  ['</no>; rel=prev; rel=next', undefined],
  ['</no>; rel=nextish', undefined],
  ['junk', undefined],
])('Link: %j leads to %s', async (link, path) => {
  const { client, urls } = mocked((count) => ({ headers: count === 1 ? { link } : {} }));
  expect((await record(paginate(client, '/'))).error).toBeUndefined();
  expect(urls[1]).toBe(path && `http://api.test${path}`);
});

test('no quoted text in another link hides the next page or passes for it', () =>
  fc.assert(
    fc.asyncProperty(fc.string({ unit: fc.constantFrom(...'<>",;\\= ', 'rel=next', '</no>') }), async (title) => {
      const link = `</no>; title="${title.replace(/["\\]/g, '\\$&')}"; rel=prev, </2>; rel=next`;
      const { client, urls } = mocked((count) => ({ headers: count === 1 ? { link } : {} }));
      await record(paginate(client, '/'));
      expect(urls).toEqual(['http://api.test/', 'http://api.test/2']);
    }),
    { seed: 4 },
  ));

test('it stops at a loop', async () => {
  const server = await serveLinks({ '/1': '</2>; rel=next', '/2': '</1#again>; rel=next' });
  expect(await record(paginate(new Client(), `${server.url}/1`, bodies))).toEqual({ events: ['/1', '/2'] });
});

test.each([
  ['query', (cursor) => ({ query: { cursor } })],
  ['body', (cursor) => ({ json: { cursor } })],
  ['headers', async (cursor) => ({ headers: { cursor } })],
])('next can put a cursor in the %s, and one that repeats is a loop', async (_place, withCursor) => {
  const { client, urls } = mocked((count) => ({ json: Math.min(count, 3) }));
  const { events } = await record(
    paginate(client, '/', { method: 'POST', next: (page) => withCursor(page.json()), ...bodies }),
  );
  expect(events).toEqual([1, 2, 3, 3]);
  expect(urls).toHaveLength(4);
});

test("another origin gets no credentials, and not the client's query", async () => {
  const other = await serveLinks({});
  const server = await serveLinks({ '/?key=k': `<${other.url}/2?page=2>; rel=next` });
  const client = new Client({ auth: basicAuth('a', 'b'), query: { key: 'k' } });
  await record(paginate(client, server.url, { headers: { cookie: 'a=b', 'proxy-authorization': 'c' } }));
  expect(server.requests[0].headers).toHaveProperty('authorization');
  expect(other.requests[0].headers).not.toHaveProperty('proxy-authorization');
  expect(other.requests[0].url).toBe('/2?page=2');
  expect(other.requests[0].headers).not.toHaveProperty('authorization');
  expect(other.requests[0].headers).not.toHaveProperty('cookie');
});

test('no page is fetched ahead of each', () => {
  const { client, urls } = endless();
  const work = [];
  const subscription = paginate(client, '/', { each: () => work[work.push(new Subject()) - 1] }).subscribe();
  expect(urls).toHaveLength(1);
  work[0].complete();
  expect(urls).toHaveLength(2);
  subscription.unsubscribe();
});

test('take stops the fetching, and pages that come at once do not overflow the stack', async () => {
  const { client, urls } = endless();
  expect((await record(paginate(client, '/').pipe(take(3000)))).events).toHaveLength(3000);
  expect(urls).toHaveLength(3000);
});

test('cancelAll ends it between pages', async () => {
  const { client } = endless();
  const outcome = record(paginate(client, '/', { each: () => NEVER }));
  client.cancelAll();
  expect((await outcome).error).toMatchObject({ kind: 'cancelled' });
});

test.each([
  ['a failed page', (count) => (count > 1 ? { status: 500 } : { headers: { link: '</2>; rel=next' } }), {}, 'status'],
  ['a bad Link', () => ({ headers: { link: '<http://[>; rel=next' } }), {}, 'decode'],
  ['a Link that is not http', () => ({ headers: { link: '<file:///a>; rel=next' } }), {}, 'invalid-request'],
  ['a next that gives a number', () => ({}), { next: () => 2 }, 'invalid-request'],
  ['a next that gives a bare cursor', () => ({}), { next: () => ({ cursor: 2 }) }, 'invalid-request'],
])('%s is an error after the pages before it', async (_name, answer, options, kind) => {
  const { events, error } = await record(paginate(mocked(answer).client, '/', options));
  expect(events).toHaveLength(1);
  expect(error).toMatchObject({ kind });
});

describe('a scroll whose cursor stays the same', () => {
  const scroll = (onLoop) => {
    const { client } = mocked((count) => ({ json: count }));
    const next = (page) => page.json() < 5 && { query: { scroll: 'same' } };
    return record(paginate(client, '/', { next, onLoop, ...bodies }));
  };

  test.each([
    ['continue', { events: [1, 2, 3, 4, 5] }],
    ['stop', { events: [1, 2] }],
    ['fail', { events: [1, 2], error: expect.objectContaining({ kind: 'validation' }) }],
    ['go', { events: [], error: expect.objectContaining({ kind: 'invalid-request' }) }],
  ])('under onLoop: %j', async (onLoop, outcome) => {
    expect(await scroll(onLoop)).toEqual(outcome);
  });

  test('stops by default, with one warning in a process that names the option', async () => {
    expect([await scroll(undefined), await scroll(undefined)]).toEqual([{ events: [1, 2] }, { events: [1, 2] }]);
    expect(warn.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining("onLoop: 'continue'")]);
  });
});

describe('a POST that is redirected to its first page', () => {
  async function search(status, options = {}) {
    const server = await serve(({ url }, response) => {
      if (url === '/search') return response.writeHead(status, { location: '/1' }).end();
      response.writeHead(200, url === '/1' ? { link: '</2>; rel=next' } : {}).end();
    });
    const init = { method: 'POST', json: 1, headers: { 'content-type': 'application/x+json' }, ...options };
    await record(paginate(new Client(), `${server.url}/search`, init).pipe(take(2)));
    const { method, url, headers, body } = server.requests[2];
    return [method, url, headers['content-type'], String(body)];
  }

  test.each([301, 302, 303])('by %d goes on by GET', async (status) => {
    expect(await search(status)).toEqual(['GET', '/2', undefined, '']);
  });

  test('by 307 goes on by POST', async () => {
    expect(await search(307)).toEqual(['POST', '/2', 'application/x+json', '1']);
  });

  test.each([
    [{ json: 2 }, '/search'],
    [{ url: '/2', json: 2 }, '/2'],
  ])('is still what %j changes', async (changes, url) => {
    expect(await search(303, { next: () => changes })).toEqual(['POST', url, 'application/x+json', '2']);
  });
});

describe("a Link is followed as a redirect's URL is", () => {
  async function follow(links, options = {}) {
    const requests = [];
    const onRequest = (exchange) => {
      const link = links[requests.push(exchange.request) - 1];
      exchange.respond({ headers: link ? { link: `<${link}>; rel=next` } : {} });
    };
    const client = new Client({ query: { key: 'k' }, transport: new MockTransport({ onRequest }) });
    return { requests, ...(await record(paginate(client, 'https://api.test/', options))) };
  }

  test('not from https to http, unless that is allowed', async () => {
    expect(await follow(['http://api.test/2'])).toMatchObject({ requests: [{}], error: { kind: 'redirect' } });
    expect((await follow(['http://api.test/2'], { redirects: { crossProtocol: 'any' } })).events).toHaveLength(2);
  });

  test('without its user info', async () => {
    const { requests } = await follow(['https://a:b@api.test/2'], { headers: { authorization: 'mine' } });
    expect(requests[1].headers.get('authorization')).toBe('mine');
  });

  test("and no later page of another origin gets the client's query", async () => {
    const { requests } = await follow(['https://other.test/2', '/3']);
    expect(requests[2].url).toBe('https://other.test/3');
  });
});
