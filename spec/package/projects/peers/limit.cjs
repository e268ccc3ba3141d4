const { Client, Dispatcher } = require('rxcall');
const { redisLimiter } = require('rxcall/redis');
const Redis = require(process.argv[2]);

async function work() {
  const redis = new Redis(process.env.REDIS_URL);
  const limiter = redisLimiter(redis, { key: 'api', maxConcurrent: 2, timeout: 60_000 });
  const client = new Client({ baseUrl: process.env.API_URL, dispatcher: new Dispatcher({ limiter }) });
  await Promise.all([1, 2, 3].map(() => client.get('').execute()));
  await client.close();
  await redis.quit();
}

work();
work();
