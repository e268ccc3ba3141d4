import { setTimeout as sleep } from 'node:timers/promises';
import { startRedis } from '../interop/support/index.js';
import { serve } from '../support/index.js';
import { packCheckout } from './support/checkout.js';
import { installProject } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(150_000);

let project: string;

beforeAll(async () => {
  project = await installProject('peers', await packCheckout());
}, 900_000);

test('it installs beside an old Angular, ioredis and cacache', async () => {
  // This fails on a peer that is out of range.
  expect(await run(project, ['npm', 'ls', '@angular/core', 'cacache', 'ioredis'])).toContain('rxcall@');
});

test.each([
  [4, 'ioredis-4'],
  [5, 'ioredis'],
])('two limiters share a quota on ioredis %d', async (_, name) => {
  let [open, most] = [0, 0];
  const api = await serve(async (_, response) => {
    most = Math.max(most, ++open);
    await sleep(50);
    open--;
    response.end();
  });
  const redis = await startRedis();
  await run(project, ['node', 'limit.cjs', name], { env: { API_URL: api.url, REDIS_URL: redis.url } });

  expect(api.requests).toHaveLength(6);
  expect(most).toBeLessThanOrEqual(2);
});

test('diskCache refuses cacache 15.1, and works on 15.2', async () => {
  const useCache = async () => JSON.parse(await run(project, ['node', 'cache.cjs']));
  expect(await useCache()).toBe('diskCache needs cacache 15.2 or later, and found 15.1.0; run npm install cacache@20');

  await run(project, ['npm', 'install', '--save-dev', '--prefer-offline', '--no-audit', '--no-fund', 'cacache@15.2.0']);
  expect(await useCache()).toEqual({ value: 'kept', left: 0 });
});
