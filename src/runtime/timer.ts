import { asapScheduler, asyncScheduler, Subscription, timer, type Observable, type SchedulerLike } from 'rxjs';

/** A longer delay overflows, and fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;
const RealDate = Date;

/** Every wait goes through an RxJS scheduler, so that a TestScheduler runs it in virtual time. */
export function after(ms: number, work: () => void, scheduler: SchedulerLike = asyncScheduler): Subscription {
  if (ms > 0 || scheduler !== asapScheduler || isVirtual(scheduler.now())) {
    return scheduler.schedule(work, Math.min(ms, LONGEST_DELAY));
  }
  // On `asapScheduler` itself, others' work can drop ours: by throwing, or in RxJS 7.8.0 by being cancelled.
  const pending = new Subscription();
  void Promise.resolve().then(() => {
    if (!pending.closed) work();
    pending.unsubscribe();
  });
  return pending;
}

/** For a timer that many calls wait on, so that it must outlive the incoming request that sets it. */
export let afterShared = after;

/** Called once, by an entry file whose runtime ends a timer with its request. */
export function installSharedTimer(chosen: typeof after): void {
  afterShared = chosen;
}

/** `after` as an Observable. */
export function wait(ms: number, scheduler: SchedulerLike = asyncScheduler): Observable<0> {
  return timer(Math.min(ms, LONGEST_DELAY), scheduler);
}

/** The date, in ms since 1970. It jumps when the system's clock is set, so measure with `uptime`. */
export function now(): number {
  return asyncScheduler.now();
}

/** Whole ms on a clock that nobody can set, and that keeps pace with `after`, also in a test's time. */
export function uptime(scheduler: SchedulerLike = asyncScheduler): number {
  const time = scheduler.now();
  return isVirtual(time) || onlyDateFollowsTimers() ? time : Math.floor(performance.now());
}

/** Whether no test has a hand on the clock. */
export function isRealTime(): boolean {
  return !isVirtual(now()) && hasRealDate() && !('clock' in setInterval);
}

function hasRealDate(): boolean {
  return Date === RealDate && Date.name === 'Date';
}

function isVirtual(time: number): boolean {
  return Math.abs(time - Date.now()) > 1000;
}

/** Some fake timers, such as Angular's `fakeAsync` or Sinon's, move the date but may leave `performance` real. */
function onlyDateFollowsTimers(): boolean {
  if (hasRealDate()) return false;
  return (setInterval.name !== 'setInterval' || 'clock' in setInterval) && performance.now.name === 'now';
}
