import type { QuotaLimits } from './redis-limiter.js';

/** What the limiter uses of an ioredis `Redis`. */
export interface RedisClient {
  readonly status: string;
  eval(script: string, keyCount: number, ...keysAndArguments: (string | number)[]): Promise<unknown>;
}

/** A worker that has not asked again for this long loses its place in the line. */
const PLACE_MS = 1000;

/**
 * `slots`, `starts` and `places` are sorted sets, scored by when each member runs out; `line` orders `places` by
 * arrival. Only Redis's clock is read, so the workers' clocks need not agree. Every key expires with its last member.
 */
const PRELUDE = `
local slots, starts, places, line = unpack(KEYS)
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local function hold(key, id, ms)
  redis.call('ZADD', key, now + ms, id)
  redis.call('PEXPIREAT', key, math.ceil(redis.call('ZRANGE', key, -1, -1, 'WITHSCORES')[2]))
end
local function leaveLine(id)
  redis.call('ZREM', places, id)
  redis.call('ZREM', line, id)
end`;

/** A slot and a start are taken together or not at all, and only if enough is left for those ahead in the line. */
const TAKE = `${PRELUDE}
local id, maxConcurrent, leaseMs, calls, perMs = ARGV[1], ARGV[2] + 0, ARGV[3] + 0, ARGV[4] + 0, ARGV[5] + 0
redis.call('ZREMRANGEBYSCORE', slots, '-inf', now)
redis.call('ZREMRANGEBYSCORE', starts, '-inf', now)
for _, other in ipairs(redis.call('ZRANGE', line, 0, -1)) do
  if (redis.call('ZSCORE', places, other) or 0) + 0 <= now then leaveLine(other) end
end
-- ioredis sends a command again if its answer was lost with the connection.
if redis.call('ZSCORE', slots, id) or redis.call('ZSCORE', starts, id) then return 0 end

local ahead = redis.call('ZRANK', line, id) or redis.call('ZCARD', line)
local excess = redis.call('ZCARD', starts) + ahead - calls
local wait = 0
if calls > 0 and excess >= 0 then
  local freed = redis.call('ZRANGE', starts, excess, excess, 'WITHSCORES')[2]
  wait = freed and math.ceil(freed - now) or -1
elseif maxConcurrent > 0 and redis.call('ZCARD', slots) + ahead >= maxConcurrent then
  wait = -1
end

if wait == 0 then
  leaveLine(id)
  if maxConcurrent > 0 then hold(slots, id, leaseMs) end
  if calls > 0 then hold(starts, id, perMs) end
else
  hold(places, id, ${PLACE_MS})
  redis.call('ZADD', line, 'NX', now, id)
  redis.call('PEXPIRE', line, ${PLACE_MS})
end
return wait`;

/** It also adds a slot that Redis has lost or never knew: the exchange runs all the same, so it has to count. */
const RENEW = `${PRELUDE}
for index = 2, #ARGV do hold(slots, ARGV[index], ARGV[1]) end`;

const GIVE_BACK = `${PRELUDE}
redis.call('ZREM', slots, ARGV[1])
leaveLine(ARGV[1])`;

/**
 * @internal The fleet's count of exchanges, in Redis. Each method is one atomic script.
 *
 * Not rate-limiter-flexible 11.6, whose fixed window let 19 calls through in 300 ms at 10 a second. Not redis-semaphore
 * 5.8, which goes by each worker's clock, keeps no order, and ends the process when a renewal fails. Nor could the two
 * take a slot and a start in one step.
 */
export class SharedQuota {
  readonly #keys: string[];

  constructor(
    private readonly redis: RedisClient,
    key: string,
    private readonly limits: QuotaLimits,
    private readonly leaseMs: number,
  ) {
    // The braces keep the four on one node of a cluster. A change to their layout needs a new version.
    this.#keys = ['slots', 'starts', 'places', 'line'].map((name) => `rxcall:v1:{${key}}:${name}`);
  }

  get connected(): boolean {
    return this.redis.status === 'ready';
  }

  /** Gives 0 if `id` may start. Otherwise `id` is in the line, and this is the ms to wait, or -1 if nobody can tell. */
  async take(id: string): Promise<number> {
    const { maxConcurrent = 0, rate } = this.limits;
    const answer = await this.#run(TAKE, id, maxConcurrent, this.leaseMs, rate?.calls ?? 0, rate?.perMs ?? 0);
    // Text under ioredis's `stringNumbers`.
    return parseInt(String(answer), 10);
  }

  async renew(ids: Iterable<string>): Promise<void> {
    await this.#run(RENEW, this.leaseMs, ...ids);
  }

  /** Frees a slot, or a place in the line. A start stays counted. */
  async giveBack(id: string): Promise<void> {
    await this.#run(GIVE_BACK, id);
  }

  /** Not EVALSHA: its second try after a restart of Redis would let a later command overtake an earlier one. */
  #run(script: string, ...values: (string | number)[]): Promise<unknown> {
    return this.redis.eval(script, this.#keys.length, ...this.#keys, ...values);
  }
}
