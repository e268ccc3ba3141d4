import { CallError } from '../errors/call-error.js';
import type { CallRequest } from '../messages/call-request.js';

/** One subscription to a Call, for as long as it or its streamed body lasts. */
export interface LiveCall {
  readonly request: CallRequest;
  /** That of its latest exchange, which an interceptor may have set. */
  readonly tag?: unknown;
  stop(error: CallError): void;
}

/** Where live calls are noted, so that they can be cancelled. */
export interface Register {
  add(call: LiveCall): void;
  delete(call: LiveCall): void;
}

/** The live subscriptions to one Call, which also count in a wider register. Most have one, and so need no Set. */
export class Subscribers implements Register {
  #calls: LiveCall | Set<LiveCall> | undefined;

  constructor(private readonly wider: Register) {}

  get all(): Iterable<LiveCall> {
    const calls = this.#calls;
    return calls instanceof Set ? calls : calls ? [calls] : [];
  }

  add(call: LiveCall): void {
    const calls = this.#calls;
    this.#calls = calls instanceof Set ? calls.add(call) : calls ? new Set([calls, call]) : call;
    this.wider.add(call);
  }

  delete(call: LiveCall): void {
    if (this.#calls === call) this.#calls = undefined;
    else if (this.#calls instanceof Set) this.#calls.delete(call);
    this.wider.delete(call);
  }
}

const bySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Set<LiveCall>>();

/** Stops a call when its signal aborts. A signal gets one listener however many calls share it. */
export function watchSignal(signal: AbortSignal, call: LiveCall): void {
  let calls = bySignal.get(signal);
  if (!calls) {
    bySignal.set(signal, (calls = new Set()));
    signal.addEventListener('abort', onAbort);
  }
  calls.add(call);
}

export function unwatchSignal(signal: AbortSignal, call: LiveCall): void {
  const calls = bySignal.get(signal);
  if (!calls?.delete(call) || calls.size > 0) return;
  bySignal.delete(signal);
  signal.removeEventListener('abort', onAbort);
}

/** Calls that start in answer to the error are not among those cancelled. */
export function cancelCalls(calls: Iterable<LiveCall>, problem: string, cause?: unknown): void {
  for (const call of [...calls]) call.stop(new CallError('cancelled', problem, { request: call.request, cause }));
}

export const ABORTED = 'cancelled by its signal';

function onAbort(this: AbortSignal): void {
  cancelCalls(bySignal.get(this) ?? [], ABORTED, this.reason);
}
