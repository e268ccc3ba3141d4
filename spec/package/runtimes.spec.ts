import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { Client } from 'rxcall';
import { cleanUpLater, serve, until, type TestServer } from '../support/index.js';
import { packCheckout } from './support/checkout.js';
import { installProject } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(150_000);

const ENCODERS = { gzip: gzipSync, 'x-gzip': gzipSync, deflate: deflateSync, br: brotliCompressSync };
const DECODED = 'plain, says nothing';
const RESULTS = {
  headers: { cookie: 'a=1', agent: 'mine/1' },
  setCookie: ['a=1', 'b=2'],
  followed: { size: 3 },
  unfollowed: 307,
  streamed: { size: 3 },
  large: { size: 1_000_000, length: '1000000' },
  multipart: { type: expect.stringMatching(/^multipart\/form-data; boundary=/) },
  piped: { size: 5 },
  progress: 1_000_000,
  line: 'first',
  timeout: 'timeout',
  cut: 'network',
  codings: { gzip: DECODED, br: DECODED, deflate: DECODED, 'x-gzip': DECODED },
};
const FEWER_CODINGS = { ...RESULTS.codings, deflate: 'encoded, says deflate', 'x-gzip': 'encoded, says x-gzip' };

let project: string;
let api: TestServer;
/** The requests that the API leaves for a test to answer. */
let held: { url: string; response: ServerResponse; answer: (text?: string) => unknown }[];

beforeAll(async () => {
  project = await installProject('runtimes', await packCheckout());
}, 900_000);

beforeEach(async () => {
  held = [];
  api = await serve(({ headers }, response, { url, body }) => {
    const { pathname, searchParams } = new URL(url, api.url);
    const coding = searchParams.get('coding') as keyof typeof ENCODERS;
    const { cookie, 'user-agent': agent, 'content-length': length, 'content-type': type } = headers;
    switch (pathname) {
      case '/echo':
        response.setHeader('set-cookie', ['a=1', 'b=2']);
        return response.end(JSON.stringify({ cookie, agent, length, type, size: body.length }));
      case '/same':
        return response.end(body);
      case '/moved':
        return response.writeHead(307, { location: '/echo' }).end();
      case '/encoded':
        return response.writeHead(200, { 'content-encoding': coding }).end(ENCODERS[coding]('hello'));
      case '/endless':
        return response.write('first\n');
      case '/cut':
        return response.write('half', () => response.destroy());
      case '/private':
        return response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end(body.length ? body : 'in');
      default:
        return held.push({ url, response, answer: (text) => response.end(text ?? body) });
    }
  });
});

/** A tool that the project has installed. */
const tool = (name: string) => join(project, 'node_modules/.bin', name);
const runScript = async (...command: string[]) =>
  JSON.parse(await run(project, command, { env: { API_URL: api.url, DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' } }));
const bundle = (entry: string, ...flags: string[]) =>
  run(project, [tool('esbuild'), entry, '--bundle', '--platform=neutral', '--main-fields=module,main', ...flags]);

describe('the build with no Node module', () => {
  test.each(['workerd,worker,browser', 'edge-light,node', 'react-native', 'browser,worker', ''])(
    'is what a bundler gets under the conditions "%s"',
    async (conditions) => {
      await bundle('portable.mjs', `--conditions=${conditions}`, '--outdir=dist', '--metafile=dist/meta.json');
      const files = Object.keys(JSON.parse(readFileSync(join(project, 'dist/meta.json'), 'utf8')).inputs);

      expect(files).toContain('node_modules/rxcall/dist/esm/index.neutral.js');
      expect(files.filter((file) => /rxcall\/dist\/cjs|\/node\//.test(file))).toEqual([]);
    },
  );

  test('works on Node, as when an edge bundle prerenders', async () => {
    await bundle('script.mjs', '--external:node:process', '--outfile=dist/script.mjs');

    expect(await runScript('node', 'dist/script.mjs')).toMatchObject({ ...RESULTS, protocol: '' });
  });

  test("works on React Native's fetch, which cannot stream", async () => {
    expect(await runScript('node', '--conditions=react-native', 'react-native.cjs')).toMatchObject([
      { cookie: 'a=1' },
      { size: 1_000_000 },
    ]);
  });
});

describe('Bun', () => {
  test('gets the Node build', async () => {
    expect(await runScript(tool('bun'), 'script.mjs')).toMatchObject({ ...RESULTS, protocol: 'http/1.1' });
  });

  test('works on its fetch', async () => {
    expect(await runScript(tool('bun'), 'script.mjs', 'fetch')).toMatchObject(RESULTS);
  });
});

describe('Deno', () => {
  const deno = (...rest: string[]) =>
    runScript(tool('deno'), 'run', '--allow-net=127.0.0.1', '--allow-env', 'script.mjs', ...rest);

  test('gets the Node build', async () => {
    expect(await deno()).toMatchObject({ ...RESULTS, protocol: 'http/1.1' });
  });

  test('works on its fetch, which sends a large body in chunks', async () => {
    expect(await deno('fetch')).toMatchObject({ ...RESULTS, large: { size: 1_000_000 }, codings: FEWER_CODINGS });
  });
});

describe('workerd', () => {
  const FIFTY = Array.from({ length: 50 }, (_, index) => `request ${index}`);
  let visitor: Client;
  let log: string;

  beforeAll(() =>
    bundle('worker.mjs', '--conditions=workerd,worker,browser', '--external:cloudflare:*', '--outdir=dist'),
  );

  beforeEach(async () => {
    const workerd = spawn(tool('workerd'), ['serve', 'workerd.capnp', '--verbose', '--control-fd=3'], {
      cwd: project,
      env: { ...process.env, PWD: project, API_URL: api.url },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    const closed = once(workerd, 'close');
    cleanUpLater(() => (workerd.kill('SIGKILL'), closed));
    log = '';
    for (const output of [workerd.stdout!, workerd.stderr!]) output.on('data', (text) => (log += text));
    const failed = closed.then(() => Promise.reject(new Error(`workerd has ended: ${log}`)));
    const [listening] = await Promise.race([once(workerd.stdio[3]!, 'data'), failed]);
    visitor = new Client({ baseUrl: `http://127.0.0.1:${JSON.parse(listening).port}`, acceptStatus: () => true });
    visitor.dispatcher.configure({ maxPerHost: 64 });
    cleanUpLater(() => visitor.close());
  });

  const visit = async (path: string, body?: string) => (await visitor.post(path, { body }).execute()).text();
  const visitFifty = (path: string) => Promise.all(FIFTY.map((body) => visit(path, body)));
  const untilState = (name: string, running: number, queued: number) =>
    until(async () => (await visit(`state/${name}`)) === JSON.stringify({ running, queued }), 30_000);
  const untilJoined = (count: number) => until(async () => (await visit('joined')) === String(count), 30_000);
  async function take(url: string) {
    const place = () => held.findIndex((request) => request.url === url);
    await until(() => place() >= 0, 30_000);
    return held.splice(place(), 1)[0]!;
  }

  test('sends Cookie, User-Agent and streams, and shows redirects', async () => {
    expect(JSON.parse(await visit('calls/plain'))).toMatchObject({ ...RESULTS, codings: FEWER_CODINGS });
  });

  test('names a cacheMode that it lacks', async () => {
    expect(await visit('reload/plain')).toMatch(/^invalid-request: .*Unsupported cache mode: reload/);
  });

  test('serves 50 requests at once by one client, each with its own bodies', async () => {
    const answers = visitFifty('relay/plain/held');
    await untilState('plain', 16, 34);
    for (let count = 0; count < 50; count++) (await take('/held')).answer();

    expect(await answers).toEqual(FIFTY);
    expect(log).toBe('');
  });

  test('keeps to a rate, though the request that set the timer has ended', async () => {
    expect(await visitFifty('relay/paced/same')).toEqual(FIFTY);
    expect(log).toBe('');
  });

  test('shares one refresh of a token between 50 requests', async () => {
    const answers = visitFifty('get/refreshing/private');
    (await take('/token')).answer('new');

    expect(await answers).toEqual(FIFTY.map(() => 'in'));
    expect([held, log]).toEqual([[], '']);
  });

  test('holds all requests back after a 429, and then lets each go', async () => {
    const refused = visit('get/adaptive/held');
    (await take('/held')).response.writeHead(429, { 'retry-after': 1 }).end();
    expect(await refused).toMatch(/^status: /);
    const texts = FIFTY.slice(0, 5);

    expect(await Promise.all(texts.map((text) => visit('relay/adaptive/same', text)))).toEqual(texts);
    expect(log).toBe('');
  });

  test('shares one GET between 50 requests', async () => {
    const answers = visitFifty('get/sharing/held');
    await untilJoined(49);
    (await take('/held')).answer('shared');

    expect(await answers).toEqual(FIFTY.map(() => 'shared'));
    expect([held, log]).toEqual([[], '']);
  });

  test('shares no answer that opens a session', async () => {
    const answers = Promise.all([visit('get/sharing/held'), visit('get/sharing/held')]);
    await untilJoined(1);
    for (const id of 'ab') (await take('/held')).response.writeHead(200, { 'set-cookie': `id=${id}` }).end(id);

    expect((await answers).sort()).toEqual(['a', 'b']);
  });

  test('leaves no request hanging on a shared GET whose first caller has ended', async () => {
    const left = Promise.all([visit('leave/sharing/unanswered'), visit('leave/sharing/begun')]);
    await take('/unanswered');
    const begun = await take('/begun');
    const answers = Promise.all([visit('get/sharing/unanswered'), visit('get/sharing/begun')]);
    await untilJoined(2);
    begun.response.write('half');
    for (let count = 0; count < 2; count++) (await take('/leave')).answer();
    await left;
    // The end may also overtake the head, and then the other caller sends its own request.
    let results: string[] | undefined;
    void answers.then((texts) => (results = texts));
    await until(() => (held.pop()?.answer('own'), results), 30_000);

    expect(results).toEqual(['own', expect.stringMatching(/^network: .*cut short|^own$/)]);
  });

  test("cancels other requests' calls, running or queued", async () => {
    const answers = Promise.all([visit('get/single/held'), visit('get/single/held')]);
    await untilState('single', 1, 1);
    await take('/held');
    await visit('cancel/single');

    expect(await answers).toEqual(Array(2).fill(expect.stringMatching(/^cancelled: /)));
    expect(await visit('relay/single/same', 'next')).toBe('next');
  });

  test('takes back the slots and the refresh of requests that have ended, but not those of a slow one', async () => {
    expect(await visit('drop/streaming/endless')).toBe('dropped');
    const afterStream = visit('relay/streaming/same', 'after');
    const slow = visit('relay/plain/slow', 'slow');
    const left = Promise.all([visit('leave/single/held'), visit('leave/refreshing/private')]);
    for (const url of ['/slow', '/held', '/token']) await until(() => held.some((request) => request.url === url));
    await take('/token');
    const answers = Promise.all([visit('relay/single/same', 'next'), visit('get/refreshing/private')]);
    for (let count = 0; count < 2; count++) (await take('/leave')).answer();
    expect(await left).toEqual(['left', 'left']);

    (await take('/token')).answer('new');
    expect(await answers).toEqual(['next', 'in']);
    (await take('/slow')).answer();
    expect([await slow, await afterStream]).toEqual(['slow', 'after']);
    for (const name of ['single', 'refreshing']) await untilState(name, 0, 0);
  });
});
