import { createHash } from 'node:crypto';
import { Client, Dispatcher, StatusError } from 'rxcall';
import { digestAuth } from 'rxcall/node';
import { failureOf, serve } from '../../../support/index.js';

const REALM = 'a "quoted", realm';
const HASHES: Record<string, string> = { MD5: 'md5', 'SHA-256': 'sha256', 'SHA-512-256': 'sha512-256' };
const auth = () => digestAuth('Mufasa', 'Circle of Life');

type Fields = Record<string, string | undefined>;

function fieldsOf(header = ''): Fields {
  const pairs = [
    ...Buffer.from(header, 'latin1')
      .toString()
      .matchAll(/([\w*]+)=(?:"((?:[^"\\]|\\.)*)"|([^,]*))/g),
  ];
  return Object.fromEntries(pairs.map(([, name, quoted, plain]) => [name, quoted?.replace(/\\(.)/g, '$1') ?? plain]));
}

/** The server's side of RFC 7616 §3.4.1 to §3.4.3. */
function proofOf(fields: Fields, method: string, user: string, password: string): string {
  const { algorithm = 'MD5', realm, nonce, nc, cnonce, qop, uri } = fields;
  const hash = (text: string) =>
    createHash(HASHES[algorithm.toUpperCase().replace('-SESS', '')]!).update(text).digest('hex');
  const secret = hash(`${user}:${realm}:${password}`);
  const key = /-sess/i.test(algorithm) ? hash(`${secret}:${nonce}:${cnonce}`) : secret;
  return hash(`${key}:${nonce}:${qop ? `${nc}:${cnonce}:${qop}:` : ''}${hash(`${method}:${uri}`)}`);
}

/** Offers a challenge with each of `offers`, and refuses a count that it has seen. */
async function digestServer(offers = ['qop="auth"'], user = 'Mufasa', password = 'Circle of Life') {
  const state = { nonce: 'first', alwaysStale: false };
  const used = new Set<string>();
  const server = await serve(({ method = '', url, headers }, response, { body }) => {
    const fields = fieldsOf(headers.authorization);
    const proved =
      fields.uri === url && fields.realm === REALM && fields.response === proofOf(fields, method, user, password);
    const use = `${fields.nonce} ${fields.nc}`;
    if (proved && fields.nonce === state.nonce && !state.alwaysStale && !(fields.nc && used.has(use))) {
      used.add(use);
      return url === '/moved' ? response.writeHead(307, { location: '/here' }).end() : response.end(body);
    }
    const common = `Digest realm=${JSON.stringify(REALM)}, nonce="${state.nonce}"${proved ? ', stale=TRUE' : ''}`;
    response.writeHead(401, { 'www-authenticate': offers.map((offer) => `${common}, ${offer}`) }).end('denied');
  });
  const sent = () => server.requests.map(({ headers }) => fieldsOf(headers.authorization));
  return Object.assign(server, { state, sent });
}

test.each([
  ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
  ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
])("the test server agrees with RFC 7616 §3.9.1's example for %s", (algorithm, proof) => {
  const fields = {
    algorithm,
    realm: 'http-auth@example.org',
    uri: '/dir/index.html',
    nonce: '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v',
    nc: '00000001',
    cnonce: 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ',
    qop: 'auth',
  };
  expect(proofOf(fields, 'GET', 'Mufasa', 'Circle of Life')).toBe(proof);
});

describe('a challenge', () => {
  test.each(['MD5', 'MD5-sess', 'SHA-256', 'sha-256-SESS', 'SHA-512-256', 'SHA-512-256-sess'])(
    'for %s is answered, with the body again',
    async (algorithm) => {
      const server = await digestServer([`algorithm=${algorithm}, qop="auth-int, auth", opaque="o,p"`]);
      const response = await new Client({ auth: auth() }).put(`${server.url}/a b?c=d,é`, { body: 'cub' }).execute();
      expect(response.text()).toBe('cub');
      expect(server.sent()).toMatchObject([
        {},
        { username: 'Mufasa', algorithm, qop: 'auth', nc: '00000001', opaque: 'o,p' },
      ]);
    },
  );

  test('without qop is answered as RFC 2069 has it', async () => {
    const server = await digestServer(['opaque=""']);
    await new Client({ auth: auth() }).get(server.url).execute();
    expect(Object.keys(server.sent()[1]!)).toEqual(['username', 'realm', 'nonce', 'uri', 'response', 'opaque']);
  });

  test('with the strongest hash is picked from several', async () => {
    const server = await digestServer(['MD5', 'SHA3-999', 'SHA-256'].map((name) => `qop=auth, algorithm=${name}`));
    await new Client({ auth: auth() }).get(server.url).execute();
    expect(server.sent()[1]?.algorithm).toBe('SHA-256');
  });

  test.each(['Basic realm="a"', 'Digest realm="a"', 'Digest nonce="a", qop="auth-int"', 'Digest nonce=a, algorithm=X'])(
    'such as %s is not answered',
    async (challenge) => {
      const server = await serve((_, response) => response.writeHead(401, { 'www-authenticate': challenge }).end());
      const { response } = await failureOf<StatusError>(new Client({ auth: auth() }).get(server.url));
      expect([response.status, server.requests.length]).toEqual([401, 1]);
    },
  );
});

describe('the user name', () => {
  test.each<[string, string, Fields]>([
    ['DOMAIN\\"me"', '', { username: 'DOMAIN\\"me"' }],
    ['Jäsøn Doe', '', { username: 'Jäsøn Doe' }],
    ['Jäsøn Doe', 'charset=UTF-8', { 'username*': "UTF-8''J%C3%A4s%C3%B8n%20Doe" }],
    ['a\r\nb', '', { 'username*': "UTF-8''a%0D%0Ab" }],
    [
      'Jäsøn Doe',
      'userhash=true, algorithm=SHA-256',
      { userhash: 'true', username: createHash('sha256').update(`Jäsøn Doe:${REALM}`).digest('hex') },
    ],
  ])('%j under %j goes as %j', async (user, offer, expected) => {
    const server = await digestServer([`qop=auth, ${offer}`], user, 'Sécret');
    await new Client({ auth: digestAuth(user, 'Sécret') }).get(server.url).execute();
    expect(server.sent()[1]).toMatchObject(expected);
  });

  test('and the password are put in NFC for a server that asks for UTF-8', async () => {
    const server = await digestServer(['qop=auth, charset=UTF-8'], 'J\u00e4', '\u00e9');
    expect((await new Client({ auth: digestAuth('Ja\u0308', 'e\u0301') }).get(server.url).execute()).status).toBe(200);
  });

  test('and the password must be strings', () => {
    expect(() => digestAuth('a', undefined as never)).toThrow('needs a user and a password');
  });
});

describe('a nonce', () => {
  test('is reused with a rising count, so only the first call is challenged', async () => {
    const server = await digestServer();
    const client = new Client({ baseUrl: server.url, auth: auth() });
    for (let call = 0; call < 11; call++) await client.get(`${call}`).execute();
    expect(server.sent().map(({ nc }) => nc?.slice(-2))).toEqual([
      undefined,
      ...[...'123456789ab'].map((n) => `0${n}`),
    ]);
  });

  test.each([1, 16])('never gets the same count twice from 30 calls, %i at a time', async (maxConcurrent) => {
    const server = await digestServer();
    const client = new Client({ auth: auth(), dispatcher: new Dispatcher({ maxConcurrent }) });
    await Promise.all(Array.from({ length: 30 }, () => client.get(server.url).execute()));
    const counts = server.sent().flatMap(({ nc }) => nc ?? []);
    expect([counts.length, new Set(counts).size]).toEqual([30, 30]);
  });

  test('that has gone stale is replaced, unseen by the caller', async () => {
    const server = await digestServer();
    const client = new Client({ auth: auth() });
    await client.get(server.url).execute();
    server.state.nonce = 'second';
    await client.get(server.url).execute();
    expect(server.sent().slice(2)).toMatchObject([
      { nonce: 'first', nc: '00000002' },
      { nonce: 'second', nc: '00000001' },
    ]);
  });

  test('that is always stale ends in the 401', async () => {
    const server = await digestServer();
    server.state.alwaysStale = true;
    const { response } = await failureOf<StatusError>(new Client({ auth: auth() }).get(server.url));
    expect([response.status, server.requests.length]).toEqual([401, 4]);
  });

  test('signs each hop of a redirect for its own path', async () => {
    const server = await digestServer();
    await new Client({ auth: auth() }).post(`${server.url}/moved`, { body: 'a' }).execute();
    expect(server.sent().map(({ uri }) => uri)).toEqual([undefined, '/moved', '/here']);
  });

  test('is not shown to another origin', async () => {
    const [first, second] = [await digestServer(), await digestServer()];
    const client = new Client({ auth: auth() });
    await client.get(first.url).execute();
    await client.get(second.url).execute();
    expect(second.requests[0]?.headers.authorization).toBeUndefined();
  });
});

test('a wrong password is tried once for each call, and ends in the 401', async () => {
  const server = await digestServer();
  const call = new Client({ auth: digestAuth('Mufasa', 'Hakuna Matata') }).get(server.url);
  const { response } = await failureOf<StatusError>(call);
  await failureOf(call);
  expect([response.status, response.text()]).toEqual([401, 'denied']);
  expect(server.sent().map(({ username }) => username)).toEqual([undefined, 'Mufasa', undefined, 'Mufasa']);
});
