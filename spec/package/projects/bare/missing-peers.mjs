import { createRequire } from 'node:module';
import { diskCache } from 'rxcall/node';
import { redisLimiter } from 'rxcall/redis';

const features = {
  diskCache: () => diskCache('cache'),
  redisLimiter: () => redisLimiter(undefined, { key: 'api', maxConcurrent: 1 }),
  tracing: () => import('rxcall/opentelemetry'),
  importAngular: () => import('rxcall/angular'),
  requireAngular: () => createRequire(import.meta.url)('rxcall/angular'),
};

const messages = {};
for (const [name, use] of Object.entries(features)) {
  try {
    await use();
  } catch (error) {
    messages[name] = error.message;
  }
}
console.log(JSON.stringify(messages));
