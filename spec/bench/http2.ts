// npx tsx spec/bench/http2.ts
import assert from 'node:assert/strict';
import { truncateSync } from 'node:fs';
import { Client, Dispatcher } from 'rxcall';
import { startNginx } from '../interop/support/index.js';
import { cleanUpLater, closeCleanupScope } from '../support/cleanup.js';
import { certificateAuthority } from '../support/index.js';
import { interleave, median, medianRatio, startWorker, type Figures } from './rounds.js';

const authority = certificateAuthority();
const tls = { ca: authority.cert };
const items = Array.from({ length: 16 }, (_, id) => ({ id, name: `Item ${id}`, tags: ['new', 'blue'], price: 9.5 }));
const LARGE = 200_000_000;

async function smallCalls(url: string, atOnce: number): Promise<void> {
  const dispatcher = new Dispatcher({ maxPerHost: atOnce });
  const clients = [false, true].map((http2) => new Client({ tls, http2, dispatcher }));
  const results = await interleave<Client, Figures>(clients, 15, async (client) => {
    const [began, cpu] = [performance.now(), process.cpuUsage()];
    let calls = 0;
    const loop = async () => {
      for (; performance.now() < began + 300; calls++) assert.ok((await client.get(url).execute()).json());
    };
    await Promise.all(Array.from({ length: atOnce }, loop));
    const { user, system } = process.cpuUsage(cpu);
    return { rate: (calls * 1000) / (performance.now() - began), cpu: (user + system) / calls };
  });
  const [http1, http2] = [...results.values()] as [Figures[], Figures[]];
  const shown = (rounds: Figures[]) =>
    `${median(rounds.map(({ rate }) => rate!)).toFixed()}/s at ${median(rounds.map(({ cpu }) => cpu!)).toFixed()} µs of CPU`;
  const ratio = medianRatio('rate', http2, http1).toFixed(2);
  console.log(`JSON GETs, ${atOnce} at once: HTTP/1.1 ${shown(http1)}, HTTP/2 ${shown(http2)}; ratio ${ratio}`);
}

async function slowLink(url: string): Promise<void> {
  const relay = await startWorker('slow-link', { port: Number(new URL(url).port), roundTrip: 50 });
  cleanUpLater(relay.stop);
  const call = new Client({ tls, http2: true }).get(`https://127.0.0.1:${await relay.ask()}/large`, { stream: true });
  const rates = [];
  for (let round = 0; round < 3; round++) {
    const began = performance.now();
    let length = 0;
    for await (const chunk of (await call.execute()).stream() as unknown as AsyncIterable<Uint8Array>)
      length += chunk.length;
    assert.equal(length, LARGE);
    rates.push(length / 1000 / (performance.now() - began));
  }
  console.log(`A download at a 50 ms round trip: ${median(rates).toFixed()} MB/s`);
}

async function main(): Promise<void> {
  const route = `keepalive_requests 100000000; location /json { return 200 '${JSON.stringify({ items })}'; }`;
  const { url, root } = await startNginx(route, { tls: authority.server(), http2: true });
  truncateSync(root.write('large', ''), LARGE);
  for (const atOnce of [1, 16, 64]) await smallCalls(`${url}/json`, atOnce);
  await slowLink(url);
}

void main().finally(closeCleanupScope);
