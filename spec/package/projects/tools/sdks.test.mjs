import 'reflect-metadata';
import { HttpModule, HttpService } from '@nestjs/axios';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientError, GraphQLClient } from 'graphql-request';
import OpenAI, { toFile } from 'openai';
import createClient from 'openapi-fetch';
import { bearerAuth, Client, Dispatcher, toFetch } from 'rxcall';
import { firstValueFrom, forkJoin, map } from 'rxjs';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fieldsOf, sendJson, serve } from './serve.mjs';

let server;
let client;
let handle;
/** The most requests that the server has had open at once. */
let peak;

// The server takes only a token that the client must fetch, and fails the first request that brings it.
beforeEach(async () => {
  let [open, failed] = [0, false];
  peak = 0;
  server = await serve((request, response) => {
    if (request.headers.authorization !== 'Bearer new') return sendJson(response, {}, 401);
    if (!failed) return sendJson(response, {}, ((failed = true), 503));
    peak = Math.max(peak, ++open);
    response.on('close', () => open--);
    handle(request, response);
  });
  client = new Client({
    baseUrl: server.url,
    auth: bearerAuth({ token: 'old', refresh: () => 'new' }),
    retry: { delay: 0, methods: ['GET', 'POST'] },
    dispatcher: new Dispatcher({ maxConcurrent: 2 }),
  });
});
afterEach(async () => {
  await client.close();
  server.close();
});

const bodies = () => server.requests.map(({ body }) => body.toString());

/** Has the server start an answer, or with no `write` not even that, and tells when the client has hung up. */
function holdOpen(write) {
  const held = { asked: false, closed: false };
  handle = (_, response) => {
    held.asked = true;
    response.on('close', () => (held.closed = true));
    write?.(response);
  };
  return held;
}
const until = (condition) => vi.waitUntil(condition, { timeout: 4_000, interval: 5 });

describe('openapi-fetch', () => {
  const connect = () => createClient({ baseUrl: server.url, fetch: toFetch(client) });

  test("has its Request's body sent again after a refresh and a retry", async () => {
    handle = ({ url }, response) => sendJson(response, { url }, 201);
    const params = { path: { id: 7 }, query: { draft: true } };

    const { data, response } = await connect().POST('/users/{id}/notes', { params, body: { text: 'é' } });

    expect([data, response.status]).toEqual([{ url: '/users/7/notes?draft=true' }, 201]);
    expect(bodies()).toEqual(Array(3).fill('{"text":"é"}'));
  });

  test('gets an error status as its `error`, and no data for a 204', async () => {
    handle = ({ method }, response) =>
      method === 'GET' ? sendJson(response, { title: 'gone' }, 410) : response.writeHead(204).end();

    expect(await connect().GET('/a')).toMatchObject({ error: { title: 'gone' }, response: { status: 410 } });
    expect(await connect().DELETE('/a')).toMatchObject({ data: undefined, response: { ok: true } });
  });
});

describe('the openai package', () => {
  const connect = (options) =>
    new OpenAI({
      baseURL: `${server.url}/v1`,
      apiKey: 'unused',
      defaultHeaders: { authorization: null },
      fetch: toFetch(client),
      maxRetries: 0,
      ...options,
    });
  const question = { model: 'any', messages: [{ role: 'user', content: 'Hello' }] };

  test('gets an answer after a refresh and a retry', async () => {
    handle = (_, response) => sendJson(response, { choices: [{ message: { content: 'Hi' } }] });

    expect((await connect().chat.completions.create(question)).choices[0].message.content).toBe('Hi');
    expect(bodies()).toEqual(Array(3).fill(JSON.stringify(question)));
  });

  test('streams an answer, and hangs up when its loop is left', async () => {
    const held = holdOpen((response) => response.write('data: {"id":"a"}\n\ndata: {"id":"b"}\n\n'));
    const ids = [];

    for await (const { id } of await connect().chat.completions.create({ ...question, stream: true })) {
      if (ids.push(id) === 2) break;
    }

    expect(ids).toEqual(['a', 'b']);
    await until(() => held.closed);
  });

  test('uploads a file', async () => {
    handle = async (request, response) => sendJson(response, await fieldsOf(request));
    const file = await toFile(Buffer.from('{}'), 'a.jsonl', { type: 'application/jsonl' });

    expect(await connect().files.create({ file, purpose: 'batch' })).toEqual({
      file: ['a.jsonl', 'application/jsonl', '{}'],
      purpose: 'batch',
    });
  });

  test('raises its own errors for a status, a timeout, an abort and a lost connection', async () => {
    handle = (_, response) => sendJson(response, { error: { message: 'Slow down' } }, 429);
    await expect(connect().models.list()).rejects.toThrow(OpenAI.RateLimitError);

    handle = (_, response) => response.destroy();
    await expect(connect().models.list()).rejects.toThrow(OpenAI.APIConnectionError);

    const stopper = new AbortController();
    handle = () => stopper.abort();
    await expect(connect().models.list({ signal: stopper.signal })).rejects.toThrow(OpenAI.APIUserAbortError);
    await expect(connect({ timeout: 50 }).models.list()).rejects.toThrow(OpenAI.APIConnectionTimeoutError);
  });
});

describe('graphql-request', () => {
  const connect = () => new GraphQLClient(`${server.url}/graphql`, { fetch: toFetch(client) });
  const QUERY = 'query ($id: ID!) { user(id: $id) { name } }';

  test('gets its data after a refresh and a retry', async () => {
    handle = ({ body }, response) => sendJson(response, { data: JSON.parse(body).variables });

    expect(await connect().request(QUERY, { id: 7 })).toEqual({ id: 7 });
    expect(server.requests).toHaveLength(3);
  });

  test('raises its own error, with the status and the errors', async () => {
    const errors = [{ message: 'No such user' }];
    handle = (_, response) => sendJson(response, { errors }, 400);

    const error = await connect()
      .request(QUERY, { id: 7 })
      .catch((reason) => reason);

    expect(error).toBeInstanceOf(ClientError);
    expect(error.response).toMatchObject({ status: 400, errors });
  });
});

describe('a service on @nestjs/axios', () => {
  /** It knows nothing of rxcall. */
  class UsersService {
    constructor(http) {
      this.http = http;
    }
    find(id) {
      return this.http.get(`users/${id}`, { params: { full: true } }).pipe(map(({ data }) => data));
    }
    create(user) {
      return this.http.post('users', user).pipe(map(({ data }) => data));
    }
  }

  async function start() {
    class ClientModule {}
    class AppModule {}
    Module({ providers: [{ provide: Client, useValue: client }], exports: [Client] })(ClientModule);
    const http = HttpModule.registerAsync({
      imports: [ClientModule],
      inject: [Client],
      useFactory: (api) => ({ baseURL: server.url, adapter: 'fetch', env: { fetch: toFetch(api) } }),
    });
    const users = { provide: UsersService, inject: [HttpService], useFactory: (service) => new UsersService(service) };
    Module({ imports: [http], providers: [users] })(AppModule);
    const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
    onTestFinished(() => app.close());
    return app.get(UsersService);
  }

  test('posts after a refresh and a retry', async () => {
    handle = ({ headers }, response) => sendJson(response, headers['content-type'], 201);

    expect(await firstValueFrom((await start()).create({ name: 'Ada' }))).toBe('application/json');
    expect(bodies()).toEqual(Array(3).fill('{"name":"Ada"}'));
  });

  test("keeps to the dispatcher's limit", async () => {
    const waiting = [];
    // Answers come in pairs, and late enough for a third request to show.
    handle = ({ url }, response) => {
      if (waiting.push(() => sendJson(response, url)) < 2) return;
      for (const answer of waiting.splice(0)) setTimeout(answer, 10);
    };
    const users = await start();
    const ids = Array.from({ length: 10 }, (_, id) => id);

    const found = await firstValueFrom(forkJoin(ids.map((id) => users.find(id))));

    expect([found, peak]).toEqual([ids.map((id) => `/users/${id}?full=true`), 2]);
  });

  test("gets axios's errors", async () => {
    const users = await start();

    handle = (_, response) => sendJson(response, { title: 'gone' }, 410);
    await expect(firstValueFrom(users.find(7))).rejects.toMatchObject({
      isAxiosError: true,
      response: { status: 410, data: { title: 'gone' } },
    });
    handle = (_, response) => response.destroy();
    await expect(firstValueFrom(users.find(7))).rejects.toMatchObject({ isAxiosError: true, code: 'ERR_NETWORK' });
  });

  test('hangs up when it is unsubscribed from', async () => {
    const held = holdOpen();

    const subscription = (await start()).find(7).subscribe();
    await until(() => held.asked);
    subscription.unsubscribe();

    await until(() => held.closed);
  });
});
