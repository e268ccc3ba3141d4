// undici puts off some of its steps through the global `setImmediate` and `queueMicrotask`. Under a test's fake timers
// those never run, so the steps are taken from here.

import type { Client, Dispatcher } from 'undici';
import { realImmediate } from '../../../runtime/node/real-time.js';
import type { DispatchOptions } from './dispatch-options.js';

/** Starts a request. */
export function dispatch(client: Client, options: DispatchOptions, handler: Dispatcher.DispatchHandler): void {
  const installed = globalThis.setImmediate;
  const isFaked = installed !== realImmediate;
  // Before it reuses a socket, undici waits a turn for what the server may have said to it. That must still happen.
  if (isFaked) Reflect.set(globalThis, 'setImmediate', (work: () => void) => void realImmediate(work));
  try {
    // Its types name only streams as bodies.
    client.dispatch(options as Dispatcher.DispatchOptions, handler);
    // It leaves a streamed body for a microtask.
    if (options.body && !ArrayBuffer.isView(options.body)) wake(client);
  } finally {
    if (isFaked) globalThis.setImmediate = installed;
  }
}

/** After a response: has the idle socket let the process exit, which undici leaves for an immediate. */
export function rest(client: Client): void {
  if (globalThis.setImmediate !== realImmediate) wake(client);
}

/** Setting `pipelining` makes a client look at its queue and its socket at once. */
function wake(client: Client): void {
  const { pipelining } = client;
  client.pipelining = pipelining;
}
