import { writeFileSync } from 'node:fs';
import { adaptivePacing } from 'rxcall';
import { startNginx } from '../../interop/support/index.js';
import { got, rxcall, type Contender } from './contenders.js';
import { paceChart } from './pace-chart.js';

interface Limit {
  readonly rate: number;
  readonly burst: number;
  readonly refusal: keyof typeof REFUSALS;
}

const REFUSALS = {
  '503': '',
  '429, Retry-After': 'limit_req_status 429; error_page 429 = @wait;',
};

/** A batch that the limit would let through in so many seconds, all at once, against an nginx of its own. */
async function batch(contender: Contender, { rate, burst, refusal }: Limit, seconds: number) {
  const nginx = await startNginx(
    `keepalive_requests 1000000;
    limit_req_log_level info;
    location /item { limit_req zone=all ${burst ? `burst=${burst} nodelay` : ''}; ${REFUSALS[refusal]} }
    location @wait { add_header Retry-After 1 always; return 429; }`,
    { http: `limit_req_zone $server_port zone=all:1m rate=${rate}r/s;` },
  );
  nginx.root.write('item', '{}');
  const calls = Math.ceil(rate * seconds);
  const began = performance.now();
  const results = await Promise.all(Array.from({ length: calls }, () => contender.get(`${nginx.url}/item`)));
  const elapsed = (performance.now() - began) / 1000;
  const done = results.filter(Boolean).length;
  await nginx.stop();
  return {
    client: contender.name,
    rate,
    burst,
    refusal,
    'lost %': 100 - (100 * done) / calls,
    'refusals per 100 calls': (100 * (contender.requests.length - done)) / calls,
    '% of the rate': (100 * done) / elapsed / rate,
  };
}

export async function pacing(quick: boolean, chartFile: string | undefined): Promise<object[]> {
  const [rates, seconds, retries] = quick ? [[50], 0.4, 0] : [[10, 50, 200, 500], 15, 5];
  const limitsAt = (rate: number) =>
    [10, 0].flatMap((burst) => (['503', '429, Retry-After'] as const).map((refusal) => ({ rate, burst, refusal })));
  const paced = async (limit: Limit) => {
    const contender = rxcall(5, adaptivePacing());
    const row = await batch(contender, limit, seconds);
    if (chartFile && limit.rate === 50 && limit.burst > 0 && limit.refusal !== '503') {
      writeFileSync(chartFile, paceChart(contender.requests, limit.rate));
    }
    return row;
  };
  const rows = [];
  for (const rate of rates) {
    // Slow batches leave the processor idle, and can run together.
    if (rate <= 50) rows.push(...(await Promise.all(limitsAt(rate).map(paced))));
    else for (const limit of limitsAt(rate)) rows.push(await paced(limit));
  }
  for (const make of [rxcall, got]) {
    rows.push(...(await Promise.all(limitsAt(50).map(async (limit) => batch(await make(retries), limit, seconds)))));
  }
  return rows;
}
