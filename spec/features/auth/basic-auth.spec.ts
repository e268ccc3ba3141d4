import { inspect } from 'node:util';
import { basicAuth, Client, StatusError } from 'rxcall';
import { failureOf, serve, type TestServer } from '../../support/index.js';

const ALADDIN = 'Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==';
const auth = basicAuth('Aladdin', 'open sesame');

const open = () => serve((_, response) => response.end());
const sent = ({ requests }: TestServer) => requests.map(({ headers }) => headers.authorization);
const withUserInfo = (url: string, userInfo: string) => url.replace('//', `//${userInfo}@`);

describe('basicAuth', () => {
  // The first two are RFC 7617's own.
  test.each([
    ['Aladdin', 'open sesame', ALADDIN],
    ['test', '123£', 'Basic dGVzdDoxMjPCow=='],
    ['key', '', 'Basic a2V5Og=='],
    ['', 'a:b', 'Basic OmE6Yg=='],
  ])('sends %j and %j in UTF-8, unasked', async (user, password, header) => {
    const server = await open();
    await new Client({ auth: basicAuth(user, password) }).get(server.url).execute();
    expect(sent(server)).toEqual([header]);
  });

  test('ends in the 401 after one request, with no credential in the error', async () => {
    const server = await serve((_, response) => response.writeHead(401, { 'www-authenticate': 'Basic' }).end('no'));
    const error = await failureOf<StatusError>(new Client({ auth }).get(server.url));
    expect([error.response.status, error.response.text(), sent(server)]).toEqual([401, 'no', [ALADDIN]]);
    expect(inspect([error, auth], { depth: 9 }) + JSON.stringify(error)).not.toMatch(/QWxhZGRp|sesame/);
  });

  test('refuses a colon in the user, and a missing password', () => {
    expect(() => basicAuth('a:b', 'c')).toThrow('cannot hold a colon');
    expect(() => basicAuth('a', undefined as never)).toThrow('needs a user and a password');
  });
});

describe("a URL's user info", () => {
  test.each([
    ['Aladdin:open%20sesame', ALADDIN],
    ['test:123£', 'Basic dGVzdDoxMjPCow=='],
    ['a%40b:100%', `Basic ${btoa('a@b:100%')}`],
    ['key', 'Basic a2V5Og=='],
  ])('%s becomes Basic, and leaves the URL', async (userInfo, header) => {
    const server = await open();
    const response = await new Client().get(withUserInfo(server.url, userInfo)).execute();
    expect([sent(server), response.url]).toEqual([[header], `${server.url}/`]);
  });

  test('in baseUrl goes to that origin only', async () => {
    const [home, other] = [await open(), await open()];
    const client = new Client({ baseUrl: withUserInfo(home.url, 'Aladdin:open%20sesame') });
    await client.get('a').execute();
    await client.get(other.url).execute();
    expect([sent(home), sent(other)]).toEqual([[ALADDIN], [undefined]]);
  });
});

describe("a client's auth", () => {
  test('is for the origin of its baseUrl, unless a request names it', async () => {
    const [home, other] = [await open(), await open()];
    const client = new Client({ baseUrl: `${home.url}/v1`, auth });
    await client.get(`${home.url}/elsewhere`).execute();
    await client.get(other.url).execute();
    await client.get(other.url, { auth }).execute();
    expect([sent(home), sent(other)]).toEqual([[ALADDIN], [undefined, ALADDIN]]);
  });

  test("yields to a request's auth, auth: false, Authorization or user info", async () => {
    const server = await open();
    const client = new Client({ auth });
    await client.get(server.url, { auth: basicAuth('key', '') }).execute();
    await client.get(server.url, { auth: false }).execute();
    await client.get(server.url, { headers: { authorization: 'Mine' } }).execute();
    await client.get(withUserInfo(server.url, 'key')).execute();
    expect(sent(server)).toEqual(['Basic a2V5Og==', undefined, 'Mine', 'Basic a2V5Og==']);
  });

  test('follows a redirect within the origin, and is gone for good once one leaves it', async () => {
    const home: TestServer = await serve(({ url = '' }, response) => {
      const location = { '/1': '/2', '/2': other.url }[url];
      response.writeHead(location ? 302 : 200, location ? { location } : {}).end();
    });
    const other = await serve((_, response) => response.writeHead(302, { location: `${home.url}/3` }).end());
    await new Client({ auth }).get(`${home.url}/1`).execute();
    expect([sent(home), sent(other)]).toEqual([[ALADDIN, ALADDIN, undefined], [undefined]]);
  });
});
