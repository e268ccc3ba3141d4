import { Redis } from 'ioredis';
import { adaptivePacing, Client, Dispatcher, response } from 'rxcall';
import { redisLimiter } from 'rxcall/redis';
import { firstValueFrom, forkJoin, merge, take, tap, toArray } from 'rxjs';
import { allFive } from '../features/hard-times/support.js';
import { cleanUpLater, until } from '../support/index.js';
import { startNginx, startRedis } from './support/index.js';

test("a batch gets through nginx's limit_req whole, under a Redis limiter, with all five features on", async () => {
  const http = 'limit_req_zone $server_port zone=all:1m rate=100r/s;';
  const nginx = await startNginx('limit_req zone=all burst=5 nodelay; limit_req_log_level info;', { http });
  nginx.root.write('item', 'item');
  const redis = new Redis({ host: '127.0.0.1', port: (await startRedis()).port, disconnectTimeout: 10 });
  cleanUpLater(() => redis.disconnect());
  const limiter = redisLimiter(redis, { key: 'api', maxConcurrent: 8, timeout: 10_000 });
  const client = new Client({
    baseUrl: nginx.url,
    retry: 5,
    features: allFive(),
    dispatcher: new Dispatcher({ limiter }),
  });
  cleanUpLater(() => client.close());
  let retries = 0;
  const calls = Array.from({ length: 150 }, (_, id) =>
    client.get('item', { query: { id } }).pipe(
      tap(({ type }) => type === 'retry' && retries++),
      response(),
    ),
  );

  const answers = await firstValueFrom(forkJoin(calls));

  expect(answers.map((answer) => answer.text())).toEqual(Array(150).fill('item'));
  expect(retries).toBeLessThan(50);
  await until(async () => (await redis.zcard('rxcall:v1:{api}:slots')) === 0);
  await redis.quit();
}, 60_000);

test('against a limit with no burst, where requests wait out the last ms in their slots, none is lost or left behind', async () => {
  const http = 'limit_req_zone $server_port zone=all:1m rate=250r/s;';
  const nginx = await startNginx('limit_req zone=all; limit_req_status 429; limit_req_log_level info;', { http });
  nginx.root.write('item', 'item');
  const dispatcher = new Dispatcher();
  const client = new Client({ baseUrl: nginx.url, retry: 8, features: [adaptivePacing()], dispatcher });
  cleanUpLater(() => client.close());
  const batch = (length: number) => merge(...Array.from({ length }, () => client.get('item').pipe(response())));

  const whole = await firstValueFrom(batch(400).pipe(toArray()));
  await firstValueFrom(batch(400).pipe(take(50), toArray()));

  expect(whole.map((answer) => answer.text())).toEqual(Array(400).fill('item'));
  expect(await firstValueFrom(dispatcher.state$)).toEqual({ running: 0, queued: 0 });
}, 60_000);
