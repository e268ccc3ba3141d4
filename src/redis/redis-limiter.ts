import type { Limiter } from '../features/dispatcher/dispatcher.js';
import type { Rate } from '../features/dispatcher/rate-window.js';
import { invalid } from '../errors/call-error.js';
import { aFunction, checkOptions, either, hasMethod, off, shaped, type Rule } from '../errors/check-options.js';
import { FleetLimiter } from './fleet-limiter.js';
import { SharedQuota, type RedisClient } from './shared-quota.js';

/** Limits on exchanges. */
export interface QuotaLimits {
  /** At once. Default: no limit. */
  maxConcurrent?: number;
  /** At most `calls` start in any `perMs` milliseconds. Default: no limit. */
  rate?: Rate;
}

/** What `redisLimiter` takes. The limits are the whole fleet's, and at least one is needed. */
export interface RedisLimiterOptions extends QuotaLimits {
  /** Names the quota. Workers with the same key share it, and should give the same limits. */
  key: string;
  /** This worker's own limits while Redis is down. Default: `false`, which fails calls with a `limit` error. */
  fallback?: QuotaLimits | false;
  /** How long a dead worker's slots stay taken. A live one renews them. Default: 10,000. */
  leaseMs?: number;
  /** Redis counts as down when an answer takes longer than this, in ms. Default: 2,000. */
  timeout?: number;
  /** Hears of each failure of Redis. Default: one warning, the first time that `fallback` is used. */
  onError?: (error: unknown) => void;
}

const aWhole: Rule = ['a whole number from 1', (value) => Number.isSafeInteger(value) && Number(value) > 0];
const [, isRateShaped] = shaped('rate', { calls: aWhole, perMs: aWhole });
const LIMIT_RULES = {
  maxConcurrent: aWhole,
  // The casts follow the check of the shape.
  rate: ['{ calls, perMs }', (rate) => isRateShaped(rate) && (rate as Rate).calls > 0 && (rate as Rate).perMs > 0],
} satisfies Record<string, Rule>;
const RULES = {
  key: ['a name', (key) => typeof key === 'string' && key !== ''],
  ...LIMIT_RULES,
  fallback: either(shaped('fallback', LIMIT_RULES), off),
  leaseMs: aWhole,
  timeout: aWhole,
  onError: aFunction,
} satisfies Record<string, Rule>;

/**
 * A dispatcher's `limiter` that shares one quota between processes and machines. The ioredis client stays yours to
 * close. Throws an `invalid-request` error on bad input.
 *
 * @example new Dispatcher({ limiter: redisLimiter(new Redis(url), { key: 'billing', maxConcurrent: 10 }) })
 */
export function redisLimiter(redis: RedisClient, options: RedisLimiterOptions): Limiter {
  // Other Redis clients have an `eval` too, with other arguments.
  if (!hasMethod(redis, 'eval') || typeof redis.status !== 'string') {
    throw invalid('redisLimiter needs a client from the ioredis package: npm install ioredis');
  }
  checkOptions('redisLimiter', options, RULES);
  const { key, maxConcurrent, rate, fallback = false, leaseMs = 10_000, timeout = 2000, onError } = options;
  if (!key) throw invalid('redisLimiter option "key" is missing');
  if (!maxConcurrent && !rate) throw invalid('redisLimiter needs "maxConcurrent", "rate" or both');
  const quota = new SharedQuota(redis, key, { maxConcurrent, rate }, leaseMs);
  return new FleetLimiter(quota, { fallback, timeout, onError, renewEvery: maxConcurrent && leaseMs / 3 });
}
