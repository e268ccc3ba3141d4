import { runtime } from '../runtime/runtime.js';
import { after } from '../runtime/timer.js';

/** How many starts may run inside each other. */
const MAX_DEPTH = 16;
/** The stack's room is looked at once in this many starts that ended at once. */
const PROBE_EVERY = 32;
/** As arguments these take about 300 kB of stack, which is enough for `MAX_DEPTH` starts. */
const PROBE_SIZE = 40_000;

let depth = 0;
let unprobed = 0;
let waiting: (() => void)[] = [];

/**
 * Runs `start` for a subscriber, on a stack that cannot overflow.
 *
 * A call may end inside `subscribe`: a cache hit, a mock's answer, bad input. RxJS's operators then subscribe to the
 * next call without returning, and when the stack is gone they stop without a word. `concatMap` and `expand` do so
 * inside the last start, so a start that lies too deep is left to the outermost, and all stays synchronous. `repeat`
 * and `retry` recurse in frames of their own, which are not counted, so the room that is left is probed too. With no
 * start further out to leave it to, only a new task gets rid of those frames.
 */
export function trampoline(subscriber: { readonly closed: boolean }, start: () => void): void {
  if (depth >= MAX_DEPTH || (unprobed >= PROBE_EVERY && !hasRoom())) {
    if (depth > 0) waiting.push(inThisContext(start));
    else after(0, inThisContext(start));
    return;
  }
  depth++;
  try {
    start();
    if (subscriber.closed) unprobed++;
  } finally {
    if (depth === 1) runWaiting();
    depth--;
  }
}

function runWaiting(): void {
  while (waiting.length > 0) {
    const due = waiting;
    waiting = [];
    for (const start of due) start();
  }
}

function inThisContext(work: () => void): () => void {
  const inContext = runtime.captureContext();
  return () => inContext(work);
}

function hasRoom(): boolean {
  unprobed = 0;
  try {
    Reflect.apply(Boolean, undefined, new Array(PROBE_SIZE));
    return true;
  } catch {
    return false;
  }
}
