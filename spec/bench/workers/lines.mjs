// One response of many lines of JSON. Gives thousands of lines per second.
import { createInterface } from 'node:readline';
import { answer, settings } from './answer.mjs';

const { client: name, url, lines } = settings;

const readers = {
  async rxcall(take) {
    const { Client, ndjson } = await import('rxcall');
    const values = new Client().get(url).pipe(ndjson());
    await new Promise((complete, error) => values.subscribe({ next: take, complete, error }));
  },
  // By its events, which is faster than its async iterator.
  async 'undici.request and readline'(take) {
    const { request } = await import('undici');
    const reader = createInterface({ input: (await request(url)).body, crlfDelay: Infinity });
    await new Promise((resolve) => reader.on('line', (line) => take(JSON.parse(line))).on('close', resolve));
  },
};

answer(async () => {
  const [began, used] = [performance.now(), process.cpuUsage()];
  let seen = 0;
  await readers[name](({ id }) => {
    if (id !== seen++) throw new Error('Wrong line');
  });
  if (seen !== lines) throw new Error('Lines are missing');
  const { user, system } = process.cpuUsage(used);
  return { rate: lines / (performance.now() - began), cpu: (user + system) / lines };
});
