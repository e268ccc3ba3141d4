// npm run bench -- [--quick] [--chart FILE] [--pace-chart FILE] [NAME...]
// Speed: get peers equipped single gzip ndjson http2 far post tls upload download flat queue start
// Hard times: pacing budget hedging breaker sharing
import { execFileSync } from 'node:child_process';
import { appendFileSync, truncateSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { startNginx } from '../interop/support/index.js';
import { closeCleanupScope } from '../support/cleanup.js';
import { certificateAuthority, tempFolder } from '../support/index.js';
import { chart } from './chart.js';
import { farDownload } from './far-download.js';
import { hardTimes } from './hard-times/index.js';
import { type Figures, interleave, median, race, startWorker } from './rounds.js';

const { values: flags, positionals: chosen } = parseArgs({
  options: { quick: { type: 'boolean' }, chart: { type: 'string' }, 'pace-chart': { type: 'string' } },
  allowPositionals: true,
});
/** `--quick` only shows that each benchmark runs. */
const { rounds, shortRounds, ms, size, calls, lines } = flags.quick
  ? { rounds: 1, shortRounds: 1, ms: 20, size: 2 ** 23, calls: 1000, lines: 1000 }
  : { rounds: 7, shortRounds: 25, ms: 250, size: 2 ** 30, calls: 100_000, lines: 500_000 };

const document = {
  items: Array.from({ length: 16 }, (_, id) => ({ id, name: `Item ${id}`, tags: ['new', 'blue'], price: 9.5 })),
};
const ROUTES = `
  keepalive_requests 100000000;
  sendfile on;
  tcp_nopush on;
  open_file_cache max=10;
  default_type application/json;
  location /zipped.json {
    add_header Content-Encoding gzip;
  }
  location /large {
    # Its size changes between benchmarks.
    open_file_cache off;
  }
  location /json {
    return 200 '${JSON.stringify({ received: '$content_length', ...document })}';
  }`;

async function main(): Promise<void> {
  const root = tempFolder();
  const authority = certificateAuthority();
  const plain = await startNginx(ROUTES, { root });
  const secure = await startNginx(ROUTES, { root, tls: authority.server(), http2: true });
  root.write('items.json', JSON.stringify(document));
  root.write('zipped.json', gzipSync(JSON.stringify(document)));
  const overTls = { url: `${secure.url}/items.json`, ca: authority.cert };

  /** The last client is the baseline. */
  async function small(title: string, settings: object, clients = ['rxcall', 'undici.request']) {
    const all = { document, ms, url: `${plain.url}/items.json`, ...settings };
    const rows = await race('small-calls', clients, clients.at(-1)!, shortRounds, all);
    report(`${title}: calls per second`, rows);
    return rows;
  }

  async function large(direction: string, clients: string[], times: number, sparse = false, length = size) {
    const path = root.write('large', '');
    if (!sparse) {
      const period = (await import('./workers/pattern.mjs')).block();
      for (let written = 0; written < length; written += period.length) appendFileSync(path, period);
    }
    truncateSync(path, length);
    const file = { size: length, sparse };
    const sink = await startWorker('sink', file);
    try {
      const url = direction === 'upload' ? (await sink.ask()).url : `${plain.url}/large`;
      return await race('large-transfer', clients, clients.at(-1)!, times, { ...file, direction, url, path });
    } finally {
      await sink.stop();
    }
  }

  const benchmarks: Record<string, () => Promise<unknown>> = {
    get: () => small('1 kB JSON GET', {}, ['rxcall', 'rxcall, 32 per host', 'undici dispatch', 'undici.request']),
    async peers() {
      const install = ['install', '--silent', '--no-package-lock', '--legacy-peer-deps'];
      execFileSync('npm', install, { cwd: join(__dirname, 'nest') });
      const peers = ['fetch', 'axios', 'got', 'ky', 'Angular HttpClient', '@nestjs/axios'];
      const rows = await small('1 kB JSON GET, beside peers', {}, ['rxcall', ...peers, 'undici.request']);
      if (flags.chart) writeFileSync(flags.chart, chart('1 kB JSON GET, 32 at once: times undici.request', rows));
    },
    equipped: () => small('The same with auth, retry, a timeout and an interceptor', { equipped: true }),
    single: () => small('One call at a time', { atOnce: 1 }),
    gzip: () => small('Small gzip bodies', { url: `${plain.url}/zipped.json`, gzip: true }),
    async ndjson() {
      const line = (id: number) => `${JSON.stringify({ ...document.items[id % 16], id })}\n`;
      root.write('lines', Array.from({ length: lines }, (_, id) => line(id)).join(''));
      const clients = ['rxcall', 'undici.request and readline'];
      const rows = await race('lines', clients, clients[1]!, rounds * 2, { url: `${plain.url}/lines`, lines });
      report('Lines of JSON: thousands per second', rows);
    },
    http2: () => small('1 kB JSON GET over HTTP/2', overTls, ['rxcall, HTTP/2', 'node:http2', 'rxcall']),
    async far() {
      const length = size / 8;
      truncateSync(root.write('large', ''), length);
      const rate = await farDownload(`${secure.url}/large`, authority.cert, length, Math.min(rounds, 3));
      report('One HTTP/2 stream at a 50 ms round trip: MB per second', [{ rate }]);
    },
    post: () => small('1 kB JSON POST', { url: `${plain.url}/json`, post: true }),
    tls: () => small('1 kB JSON GET over TLS', overTls),
    upload: async () => report('Multipart upload: MiB per second', await large('upload', ['rxcall', 'got'], rounds)),
    download: async () =>
      report('Streamed download: MiB per second', await large('download', ['rxcall', 'got', 'fetch'], rounds)),
    async flat() {
      const rows = [];
      for (const direction of ['upload', 'download']) {
        const [once] = await large(direction, ['rxcall'], 1, true);
        const [tenfold] = await large(direction, ['rxcall'], 1, true, size * 10);
        rows.push({ direction, peak: once!.peak, tenfold: tenfold!.peak, ratio: tenfold!.peak! / once!.peak! });
      }
      report('Ten times the bytes: peak in MiB', rows);
    },
    async queue() {
      const shapes = [1, 1000].flatMap((hosts) => [calls, calls * 10].map((calls) => ({ calls, hosts })));
      const passes: Figures[] = [];
      for (const shape of shapes) {
        const worker = await startWorker('queue', shape, ['--expose-gc', '--max-old-space-size=6000']);
        passes.push({ ...shape, ...(await worker.ask().finally(worker.stop)) });
      }
      const rows = passes.map((pass) => ({ ...pass, ratio: pass.microseconds! / passes[0]!.microseconds! }));
      report('Queued calls: time and heap for each', rows);
    },
    ...hardTimes(flags, report),
    async start() {
      const script = join(__dirname, 'workers/first-call.cjs');
      const times = await interleave(['rxcall', 'rxjs and undici'], rounds * 2, async (name) =>
        Number(execFileSync(process.execPath, [script, name, `${plain.url}/json`])),
      );
      const baseline = median(times.get('rxjs and undici')!);
      const rows = [...times].map(([client, each]) => ({ client, ratio: median(each) / baseline, ms: median(each) }));
      report('Import and first call', rows);
    },
  };

  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
  for (const name of chosen.length > 0 ? chosen : Object.keys(benchmarks)) {
    if (!benchmarks[name]) throw new Error(`No benchmark "${name}"; there are ${Object.keys(benchmarks).join(', ')}`);
    await benchmarks[name]();
  }
}

function report(title: string, rows: object[]): void {
  const rounded = (value: unknown) => (typeof value === 'number' ? Number(value.toFixed(value < 100 ? 2 : 0)) : value);
  console.log(`\n${title}`);
  console.table(JSON.parse(JSON.stringify(rows, (_name, value) => rounded(value))));
}

void main().finally(closeCleanupScope);
