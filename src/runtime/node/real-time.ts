// Sockets live in real time, whatever a test has done to the clock. Jest fakes only the globals. Vitest also fakes
// `node:timers`, perhaps before this file is loaded, but neither touches `scheduler` or `process.uptime`.

import timers from 'node:timers';
import { scheduler } from 'node:timers/promises';

/** `setImmediate`, which no fake timers hold back. A fake one is known by its `clock`. */
export const realImmediate: (work: () => void) => unknown =
  'clock' in timers.setImmediate ? (work) => void scheduler.yield().then(work) : timers.setImmediate;

/** Runs others' code, such as jsdom's FileReader, so that each `setImmediate` in its chain is a real one. */
export function inRealTime(work: () => void): void {
  const installed = globalThis.setImmediate;
  Reflect.set(globalThis, 'setImmediate', (next: () => void) => realImmediate(() => inRealTime(next)));
  try {
    work();
  } finally {
    globalThis.setImmediate = installed;
  }
}

/** Runs work after this many real ms, unless the function that it returns is called first. */
export function afterRealTime(ms: number, work: () => void): () => void {
  const stopper = new AbortController();
  const { signal } = stopper;
  scheduler.wait(ms, { signal }).then(
    () => signal.aborted || work(),
    () => undefined,
  );
  return () => stopper.abort();
}

/** Real ms on a clock that is never set back. */
export function realNow(): number {
  return process.uptime() * 1000;
}
