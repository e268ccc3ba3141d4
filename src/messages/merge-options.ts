import { withoutUndefined } from '../errors/check-options.js';
import type { RequestOptions, Timeouts } from './request-options.js';
import { REQUEST_RULES } from './request-rules.js';

/** The long form of a `timeout` option. */
export function toTimeouts(timeout: Timeouts | number | false = {}): Timeouts {
  if (timeout === false) return { connect: false, write: false, read: false, attempt: false, total: false };
  return typeof timeout === 'number' ? { total: timeout } : withoutUndefined(timeout);
}

/** `timeout` and `context` merge by key, and all else is replaced. It gives `base` itself if nothing changes. */
export function mergeOptions<Options extends RequestOptions>(base: Options, changes: RequestOptions): Options {
  let merged: Record<string, unknown> | undefined;
  for (const name in changes) {
    const value = changes[name as keyof RequestOptions];
    if (value !== undefined && name in REQUEST_RULES) (merged ??= { ...base } as typeof merged & {})[name] = value;
  }
  if (!merged) return base;
  if (changes.timeout !== undefined) merged.timeout = { ...toTimeouts(base.timeout), ...toTimeouts(changes.timeout) };
  if (changes.context) merged.context = Object.freeze({ ...base.context, ...changes.context });
  return merged as Options;
}
