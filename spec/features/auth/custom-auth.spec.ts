import { Client, StatusError, text, type Authenticator, type CallRequest, type Unauthorized } from 'rxcall';
import { file } from 'rxcall/node';
import { map, Observable, of } from 'rxjs';
import { failureOf, parseMultipart, record, serve, tempFolder, until } from '../../support/index.js';

const guarded = () =>
  serve((request, response) => {
    if (request.url === '/ticket') return response.end('right');
    if (request.headers.authorization === 'Ticket right') return response.end('welcome');
    response.writeHead(401, { 'www-authenticate': ['Basic realm="a, b", Ticket URI="/ticket"', 'Negotiate YWI='] });
    response.end('no ticket');
  });

const withTicket = (request: CallRequest, ticket = 'right') =>
  request.with({ headers: { authorization: `Ticket ${ticket}` } });
const auth: Authenticator = { authenticate: ({ request }) => withTicket(request) };

describe("the user's own Authenticator", () => {
  test('gets the parsed challenges, and a client to fetch credentials with', async () => {
    const server = await guarded();
    const authenticate = jest.fn(({ request, challenges, client }: Unauthorized) =>
      client.get(challenges[1]!.parameters.uri!).pipe(
        text(),
        map((ticket) => withTicket(request, ticket)),
      ),
    );
    const { events } = await record(new Client({ baseUrl: server.url, auth: { authenticate } }).get('a'));
    expect(authenticate.mock.calls).toHaveLength(1);
    expect(authenticate.mock.calls[0]![0]).toMatchObject({
      attempt: 1,
      response: { status: 401 },
      challenges: [
        { scheme: 'basic', parameters: { realm: 'a, b' } },
        { scheme: 'ticket', parameters: { uri: '/ticket' } },
        { scheme: 'negotiate', token: 'YWI=' },
      ],
    });
    const types = events.map(({ type }) => type).filter((type) => !type.endsWith('progress'));
    expect(types).toEqual(['start', 'start', 'headers', 'response']);
  });

  test.each<[string, Authenticator['authenticate']]>([
    ['at once', ({ request }) => withTicket(request)],
    ['with a promise', async ({ request }) => withTicket(request)],
    ['with an Observable', ({ request }) => of(withTicket(request))],
  ])('may answer %s', async (_, authenticate) => {
    const server = await guarded();
    expect((await new Client({ auth: { authenticate } }).get(server.url).execute()).text()).toBe('welcome');
  });

  test('may add credentials before any challenge', async () => {
    const server = await guarded();
    const eager: Authenticator = { authorize: async (request) => withTicket(request), authenticate: () => undefined };
    await new Client({ auth: eager }).get(server.url).execute();
    expect(server.requests).toHaveLength(1);
  });

  test('leaves the 401 and its body to the caller by giving up, however long it takes', async () => {
    const server = await guarded();
    const authenticate = () => new Promise<undefined>((resolve) => setTimeout(() => resolve(undefined), 600));
    const { response } = await failureOf<StatusError>(new Client({ auth: { authenticate } }).get(server.url));
    expect([response.status, response.text()]).toEqual([401, 'no ticket']);
  });

  test('is stopped after three answers if it never gives up', async () => {
    const server = await guarded();
    const stubborn: Authenticator = { authenticate: ({ request, attempt }) => withTicket(request, `${attempt}`) };
    const { response } = await failureOf<StatusError>(new Client({ auth: stubborn }).get(server.url));
    expect(response.status).toBe(401);
    const sent = server.requests.map(({ headers }) => headers.authorization);
    expect(sent).toEqual([undefined, 'Ticket 1', 'Ticket 2', 'Ticket 3']);
  });

  test('is not asked about a 401 from another origin that a redirect led to', async () => {
    const other = await guarded();
    const home = await serve((_, response) => response.writeHead(302, { location: other.url }).end());
    const { response } = await failureOf<StatusError>(new Client({ auth }).get(home.url));
    expect([response.status, other.requests.length]).toEqual([401, 1]);
  });

  test('is unsubscribed from with the call', async () => {
    const server = await guarded();
    let state = 'new';
    const answer = new Observable<CallRequest>(() => ((state = 'asked'), () => (state = 'dropped')));
    const call = new Client({ auth: { authenticate: () => answer } }).get(server.url).subscribe();
    await until(() => state === 'asked');
    call.unsubscribe();
    expect(state).toBe('dropped');
  });

  test('fails the call with what it throws, or if it gives no request', async () => {
    const server = await guarded();
    const problem = new Error('no vault');
    const get = (authenticate: () => never) => failureOf(new Client({ auth: { authenticate } }).get(server.url));
    expect(await get(() => Promise.reject(problem) as never)).toBe(problem);
    expect(await get(() => 'Ticket right' as never)).toMatchObject({ kind: 'invalid-request' });
  });
});

describe('a challenged upload', () => {
  test('of files is sent again, under a boundary that matches its header', async () => {
    const server = await guarded();
    const path = tempFolder().write('a.txt', 'x'.repeat(200_000));
    await new Client({ auth }).post(server.url, { multipart: { title: 'A', a: file(path) } }).execute();
    const [first, second] = await Promise.all(server.requests.map((request) => parseMultipart(request)));
    expect(second).toHaveLength(2);
    expect(second).toEqual(first);
  });

  test('of a one-shot stream ends at once in the 401, and says why', async () => {
    const server = await guarded();
    const error = await failureOf<StatusError>(new Client({ auth }).post(server.url, { body: of('a', 'b') }));
    expect([error.response.status, server.requests.length]).toEqual([401, 1]);
    expect(error.message).toContain('one-shot');
  });
});
