// Small JSON calls through mergeMap, as an RxJS program makes them. Gives calls per second, and CPU time for each.
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { count, from, lastValueFrom, map, mergeMap, range } from 'rxjs';
import { answer, settings } from './answer.mjs';

const BATCH = 500;
const WARM_UP_ROUNDS = 8;
const { client: name, url, ca, document, post, atOnce = 32, equipped, gzip } = settings;
const json = post ? document : undefined;
const method = post ? 'POST' : 'GET';
const body = () => json && JSON.stringify(json);
const [TOKEN, RETRIES, TIMEOUT] = ['a-token', 2, 10_000];

async function rxcall(options, limits) {
  const { bearerAuth, Client, Dispatcher, json: toJson } = await import('rxcall');
  const equipment = equipped && {
    auth: bearerAuth({ token: () => TOKEN }),
    retry: RETRIES,
    timeout: TIMEOUT,
    interceptors: [(request, next) => next(request.with({ headers: { 'x-tenant': 'north' } }))],
  };
  const client = new Client({ tls: ca && { ca }, dispatcher: new Dispatcher(limits), ...equipment, ...options });
  return () => (post ? client.post(url, { json }) : client.get(url)).pipe(toJson());
}

/** Each gives a function that makes one call, as a promise or an Observable. */
const clients = {
  // By default 16 of the calls run, and the rest wait in the dispatcher's queue.
  rxcall: () => rxcall(),
  'rxcall, 32 per host': () => rxcall({}, { maxPerHost: 32 }),
  'rxcall, HTTP/2': () => rxcall({ http2: true }),
  async 'undici.request'() {
    const { Agent, interceptors, request } = await import('undici');
    const agent = new Agent({ connect: { ca } });
    const dispatcher = equipped ? agent.compose(interceptors.retry({ maxRetries: RETRIES })) : agent;
    const headers = {
      ...(post && { 'content-type': 'application/json' }),
      ...(equipped && { authorization: `Bearer ${TOKEN}`, 'x-tenant': 'north' }),
      ...(gzip && { 'accept-encoding': 'gzip' }),
    };
    const unzip = promisify(gunzip);
    return async () => {
      const signal = equipped ? AbortSignal.timeout(TIMEOUT) : undefined;
      const response = await request(url, { dispatcher, method, headers, body: body(), signal });
      return gzip ? JSON.parse(await unzip(await response.body.arrayBuffer())) : response.body.json();
    };
  },
  async 'undici dispatch'() {
    const { Agent } = await import('undici');
    const agent = new Agent({ connect: { ca } });
    const { origin, pathname: path } = new URL(url);
    return () =>
      new Promise((resolve, reject) => {
        const chunks = [];
        agent.dispatch(
          { origin, path, method },
          {
            onRequestStart() {},
            onResponseData: (_controller, chunk) => chunks.push(chunk),
            onResponseEnd: () => resolve(JSON.parse(Buffer.concat(chunks).toString())),
            onResponseError: (_controller, error) => reject(error),
          },
        );
      });
  },
  async 'node:http2'() {
    const { connect } = await import('node:http2');
    const { origin, pathname } = new URL(url);
    const session = connect(origin, { ca });
    return () =>
      new Promise((resolve, reject) => {
        const chunks = [];
        session
          .request({ ':path': pathname })
          .on('data', (chunk) => chunks.push(chunk))
          .on('end', () => resolve(JSON.parse(Buffer.concat(chunks).toString())))
          .on('error', reject);
      });
  },
  fetch: () => async () => (await fetch(url)).json(),
  async axios() {
    const { default: axios } = await import('axios');
    return async () => (await axios.get(url, { proxy: false })).data;
  },
  async got() {
    const { default: got } = await import('got');
    return () => got(url).json();
  },
  async ky() {
    const { default: ky } = await import('ky');
    return () => ky(url).json();
  },
  async 'Angular HttpClient'() {
    await import('@angular/compiler');
    const { enableProdMode, Component, provideZonelessChangeDetection } = await import('@angular/core');
    const { HttpClient, provideHttpClient, withFetch } = await import('@angular/common/http');
    const { bootstrapApplication } = await import('@angular/platform-browser');
    const { INITIAL_CONFIG, platformServer, provideServerRendering } = await import('@angular/platform-server');
    enableProdMode();
    const platformRef = platformServer([{ provide: INITIAL_CONFIG, useValue: { document: '<app-root></app-root>' } }]);
    const providers = [provideZonelessChangeDetection(), provideServerRendering(), provideHttpClient(withFetch())];
    const root = Component({ selector: 'app-root', template: '' })(class {});
    const http = (await bootstrapApplication(root, { providers }, { platformRef })).injector.get(HttpClient);
    return () => http.get(url);
  },
  '@nestjs/axios'() {
    const { HttpService } = createRequire(new URL('../nest/', import.meta.url))('@nestjs/axios');
    const http = new HttpService();
    return () => http.get(url, { proxy: false }).pipe(map(({ data }) => data));
  },
};

const call = await clients[name]();
const sent = post ? String(body().length) : undefined;

function check({ items, received }) {
  if (received !== sent || items.at(-1).name !== document.items.at(-1).name) throw new Error('Wrong body');
}

async function measure({ ms }) {
  const [began, used] = [performance.now(), process.cpuUsage()];
  const batch = range(0, Math.min(BATCH, ms * 2)).pipe(
    mergeMap(() => from(call()), atOnce),
    map(check),
    count(),
  );
  let calls = 0;
  while (performance.now() - began < ms) calls += await lastValueFrom(batch);
  const { user, system } = process.cpuUsage(used);
  return { rate: (calls * 1000) / (performance.now() - began), cpu: (user + system) / calls };
}

// One round is too short for V8 to optimise the code.
await measure({ ms: settings.ms * WARM_UP_ROUNDS });
answer(measure);
