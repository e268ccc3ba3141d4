// npm run soak -- [calls] [seed] [http2]
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapCodeStatistics } from 'node:v8';
import {
  adaptivePacing,
  bearerAuth,
  circuitBreaker,
  Client,
  Dispatcher,
  hedging,
  retryBudget,
  sharedGets,
} from 'rxcall';
import { cookieJar, memoryCache } from 'rxcall/node';
import { firstValueFrom } from 'rxjs';
import { closeCleanupScope } from '../support/cleanup.js';
import { tempFolder, until } from '../support/index.js';
import { randomCall } from './random-call.js';
import { MUST_SEE, randomStory, stageFor } from './random-story.js';

const given = process.argv.slice(2);
const [calls = 100_000, seed = 1] = given.filter((each) => each !== 'http2').map(Number);
const AT_ONCE = 96;
const WARM_UP = 3000;
/** One in this many is a story of several calls. */
const STORY_EVERY = 5;
/** The engine's own tables take up to 2.5 MiB more after the warm-up. A leak of 40 bytes a call would pass this in a full run. */
const HEAP_SLACK = 3.5 * 2 ** 20;

/** What each open file descriptor is. The one that lists them has closed by then. */
function descriptors(): string[] {
  const paths = readdirSync('/dev/fd').map((number) => `/dev/fd/${number}`);
  return paths.filter(existsSync).map((path) => (process.platform === 'linux' ? readlinkSync(path) : path));
}

async function main(): Promise<void> {
  const folder = tempFolder();
  const server = fork(join(__dirname, 'faulty-server.ts'), given);
  const [port] = await once(server, 'message');
  const dispatcher = new Dispatcher({ maxPerHost: 64 });
  const timeout = { write: 400, read: 400 };
  const client = new Client({
    baseUrl: `http://127.0.0.1:${port}`,
    dispatcher,
    timeout,
    keepAlive: { idleTimeout: 500 },
    http2: given.includes('http2') && 'prior-knowledge',
    // Stories must end well, so here the budget and the breaker only count. One of the clients below lets them bite.
    features: [
      adaptivePacing(),
      retryBudget({ reserve: 1e9 }),
      hedging(),
      circuitBreaker({ failures: 1e9 }),
      sharedGets(),
    ],
  });
  let tokens = 0;
  const clients = [
    client,
    client.extend({ retry: { delay: 1 }, features: [retryBudget(), circuitBreaker({ failures: 3, probeEvery: 20 })] }),
    client.extend({ retry: { delay: 1 }, interceptors: [(request, next) => next(request)] }),
    client.extend({
      auth: bearerAuth({ token: 'first', refresh: async () => `token-${++tokens}` }),
      cookies: cookieJar(),
      cache: memoryCache({ maxBytes: 100_000 }),
    }),
  ];
  const stage = stageFor(client, folder.path, seed);

  let id = 0;
  async function run(count: number): Promise<Record<string, number>> {
    const outcomes: Record<string, number> = {};
    const last = id + count;
    const loop = async () => {
      while (id < last) {
        const outcome = await (++id % STORY_EVERY
          ? randomCall(clients, folder, seed, id)
          : randomStory(stage, seed, id));
        outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, loop));
    return outcomes;
  }

  const resources = async () => ({
    ...(await firstValueFrom(dispatcher.state$)),
    descriptors: descriptors().length,
    timers: process.getActiveResourcesInfo().filter((type) => type === 'Timeout').length,
  });
  let atRest: Record<string, number> = await resources();
  async function settledHeap(): Promise<number> {
    const isAtRest = async () => Object.entries(await resources()).every(([name, count]) => count <= atRest[name]!);
    // Idle sockets close after their 500 ms.
    await sleep(1500);
    await until(isAtRest).catch(async () =>
      assert.fail(
        `Left open: ${JSON.stringify([await resources(), atRest, process.getActiveResourcesInfo(), descriptors()])}`,
      ),
    );
    atRest = await resources();
    globalThis.gc!();
    const { code_and_metadata_size: code, bytecode_and_metadata_size: bytecode } = getHeapCodeStatistics();
    return process.memoryUsage().heapUsed - code - bytecode;
  }

  try {
    await run(WARM_UP);
    const before = await settledHeap();
    const outcomes = await run(calls);
    const growth = (await settledHeap()) - before;
    console.table(Object.fromEntries(Object.entries(outcomes).sort()));
    console.log(`Seed ${seed}. Slots, descriptors and timers are back; the heap changed by ${growth >> 10} KiB.`);
    server.send('violations');
    assert.deepEqual((await once(server, 'message'))[0], []);
    assert.ok(growth < HEAP_SLACK, 'the heap has grown');
    assert.ok(outcomes['right bytes']! > calls / 3, 'too few calls succeeded for the run to show anything');
    assert.ok(outcomes['circuit open'], 'no circuit opened; make more calls');
    for (const outcome of MUST_SEE) assert.ok(outcomes[outcome], `no story ended as "${outcome}"; make more calls`);
  } finally {
    server.kill();
  }
}

void main().finally(closeCleanupScope);
