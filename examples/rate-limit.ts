// A batch meets a rate limit that it knows nothing of, finds the pace, and gets through whole.

import { strictEqual } from 'node:assert';
import { adaptivePacing, Client, json } from 'rxcall';
import { interval, lastValueFrom, mergeMap, range, startWith, tap, toArray, withLatestFrom } from 'rxjs';
import { listen } from './support/listen.js';

const CALLS = 200;
const PER_SECOND = 60;
const BURST = 5;

async function main(): Promise<void> {
  let [tokens, filledAt, refused, done] = [BURST, performance.now(), 0, 0];
  const server = await listen((request, response) => {
    const now = performance.now();
    [tokens, filledAt] = [Math.min(BURST, tokens + ((now - filledAt) * PER_SECOND) / 1000), now];
    if (tokens < 1) {
      refused++;
      response.writeHead(429).end();
    } else {
      tokens--;
      response.end(JSON.stringify({ path: request.url }));
    }
  });

  const pacing = adaptivePacing();
  const client = new Client({ baseUrl: server.url, retry: 5, features: [pacing] });

  console.log(`${CALLS} calls at once, to a server that allows ${PER_SECOND} a second\n`);
  const display = interval(250)
    .pipe(withLatestFrom(pacing.state$.pipe(startWith({ rate: Infinity }))))
    .subscribe(([, { rate }]) => {
      const bar = '█'.repeat((done * 30) / CALLS).padEnd(30, '·');
      const pace = rate < Infinity ? `pace ${rate.toFixed()}/s` : 'no pace yet';
      console.log(`${bar} ${String(done).padStart(3)} done, ${String(refused).padStart(2)} refused, ${pace}`);
    });

  try {
    const began = performance.now();
    const items = await lastValueFrom(
      range(CALLS).pipe(
        mergeMap((id) => client.get(`items/${id}`).pipe(json())),
        tap(() => done++),
        toArray(),
      ),
    );
    const seconds = (performance.now() - began) / 1000;
    console.log(`\nAll ${items.length} got through in ${seconds.toFixed(1)} s, with ${refused} refusals.`);
    strictEqual(items.length, CALLS);
  } finally {
    display.unsubscribe();
    server.close();
    await client.close();
  }
}

void main();
