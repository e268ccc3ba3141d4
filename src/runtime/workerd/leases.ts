import { Subscription, type SchedulerLike } from 'rxjs';
import type { InContext } from '../runtime.js';
import { after, uptime } from '../timer.js';
import { captureRequest } from './capture-request.js';

const BEAT = 1000;
/** A request that misses this many beats has ended. Beats are counted, not time: a busy thread delays them all. */
const PATIENCE = 4;

/** A request's promise to stay, which a timer of its own renews. */
interface Lease {
  readonly inContext: InContext;
  readonly lost: () => void;
  renewed: number;
}

/** A timer that has to outlive the request that it is set in. */
interface Alarm {
  host: Lease | undefined;
  readonly set: () => void;
}

const leases = /* @__PURE__ */ new Set<Lease>();
const alarms = /* @__PURE__ */ new Set<Alarm>();
let beats = 0;
let lastBeat = 0;

/** As `Runtime.holdRequest`. workerd tells nobody that a request has ended, so that is known by its silence. */
export function holdRequest(lost: () => void): () => void {
  const lease = { inContext: captureRequest(), lost, renewed: beats };
  // This also tells workerd that the request has not hung, when it only waits for another.
  const timer = setInterval(() => {
    lease.renewed = beats;
    // No other request can clear it.
    if (leases.has(lease)) beat();
    else clearInterval(timer);
  }, BEAT);
  leases.add(lease);
  // Where all calls are short, no timer ever fires.
  queueMicrotask(beat);
  return () => {
    clearInterval(timer);
    release(lease);
  };
}

/** As `after`, in any request that is held. */
export function afterInAnyRequest(ms: number, work: () => void, scheduler?: SchedulerLike): Subscription {
  if (ms <= 0) return after(ms, work, scheduler);
  const due = uptime(scheduler) + ms;
  const pending = new Subscription(() => alarms.delete(alarm));
  const fire = (): void => {
    if (!pending.closed) work();
    pending.unsubscribe();
  };
  const alarm: Alarm = { host: undefined, set: () => after(Math.max(0, due - uptime(scheduler)), fire, scheduler) };
  alarms.add(alarm);
  lodge(alarm);
  return pending;
}

function beat(): void {
  if (Math.abs(Date.now() - lastBeat) < BEAT * 0.9) return;
  lastBeat = Date.now();
  beats++;
  const lapsed = [...leases].filter(({ renewed }) => beats - renewed > PATIENCE);
  for (const lease of lapsed) release(lease);
  for (const { lost } of lapsed) lost();
}

function release(lease: Lease): void {
  leases.delete(lease);
  for (const alarm of alarms) if (alarm.host === lease) lodge(alarm);
}

/** The newest lease is likely to last the longest. */
function lodge(alarm: Alarm): void {
  alarm.host = [...leases].at(-1);
  if (alarm.host) alarm.host.inContext(alarm.set);
  else alarm.set();
}
