// npm run bench -- [--pace-chart FILE] pacing budget hedging breaker sharing
import { setTimeout as sleep } from 'node:timers/promises';
import { circuitBreaker, hedging, retryBudget, sharedGets } from 'rxcall';
import { serve } from '../../support/index.js';
import { compare, type Contender } from './contenders.js';
import { pacing } from './pacing.js';

type Report = (title: string, rows: object[]) => void;

/** Starts 100 calls a second, and gives their results. */
async function steadily<Result>(count: number, call: (index: number) => Promise<Result>): Promise<Result[]> {
  const began = performance.now();
  const calls = [];
  for (let index = 0; index < count; index++) {
    await sleep(Math.max(0, began + index * 10 - performance.now()));
    calls.push(call(index));
  }
  return Promise.all(calls);
}

/** One call in 20 fails once. Then all requests fail, for twice as many calls as come before and after. */
async function outage({ get }: Contender, calm: number) {
  const seen = new Set<number>();
  let [isOut, requests] = [false, 0];
  const isDuring = (index: number) => index >= calm && index < calm * 3;
  const { url } = await serve((request, response) => {
    const index = Number(request.url!.slice(1));
    if (isDuring(index)) requests++;
    const fails = (isOut && index >= calm) || (index % 20 === 10 && !seen.has(index));
    seen.add(index);
    response.writeHead(fails ? 503 : 200).end();
  });
  const results = await steadily(calm * 4, (index) => ((isOut = isDuring(index)), get(`${url}/${index}`)));
  return {
    'requests per call in the outage': requests / (calm * 2),
    'lost before or after': results.filter((succeeded, index) => !succeeded && !isDuring(index)).length,
  };
}

/** One request in so many takes `slow` ms, and the rest 10. Ten calls run at a time. */
async function tail({ get }: Contender, calls: number, every: number, slow: number) {
  const { url, requests } = await serve(async (_request, response, { index }) => {
    await sleep(index % every === every - 1 ? slow : 10);
    response.end();
  });
  const times: number[] = [];
  let started = 0;
  const loop = async () => {
    while (started++ < calls) {
      const began = performance.now();
      if (!(await get(url))) throw new Error('a call failed');
      times.push(performance.now() - began);
    }
  };
  await Promise.all(Array.from({ length: 10 }, loop));
  times.sort((first, second) => first - second);
  return { 'p99 ms': times[Math.floor(calls * 0.99)], 'more requests %': (100 * (requests.length - calls)) / calls };
}

async function deadHost({ get }: Contender) {
  const { url, requests } = await serve((_request, response) => response.writeHead(500).end());
  for (let count = 0; count < 100; count++) await get(url);
  return { sent: requests.length };
}

async function crowd({ get }: Contender) {
  const { url, requests } = await serve((_request, response) => sleep(10).then(() => response.end('{}')));
  const results = await Promise.all(Array.from({ length: 100 }, () => get(url)));
  return { sent: requests.length, answered: results.filter(Boolean).length };
}

export function hardTimes(
  { quick = false, 'pace-chart': chart }: { quick?: boolean; 'pace-chart'?: string },
  report: Report,
) {
  const [retries, calm, calls, slow] = quick ? [0, 3, 20, 20] : [2, 400, 2000, 500];
  return {
    pacing: async () => report("A batch against nginx's limit_req", await pacing(quick, chart)),
    budget: async () => report('An outage', await compare(retries, retryBudget(), (each) => outage(each, calm))),
    async hedging() {
      report('2% of answers are slow', await compare(0, hedging(), (each) => tail(each, calls, 50, slow)));
      report('All answers are slow', await compare(0, hedging(), (each) => tail(each, calls / 10, 1, slow)));
    },
    breaker: async () => report('100 calls in turn to a failing host', await compare(0, circuitBreaker(), deadHost)),
    sharing: async () => report('100 identical GETs at once', await compare(0, sharedGets(), crowd)),
  };
}
