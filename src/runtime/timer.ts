import { asyncScheduler, timer, type Observable, type SchedulerLike, type Subscription } from 'rxjs';

/** A longer delay overflows, and fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Every wait goes through an RxJS scheduler, so that a TestScheduler runs it in virtual time. */
export function after(ms: number, work: () => void, scheduler: SchedulerLike = asyncScheduler): Subscription {
  return scheduler.schedule(work, Math.min(ms, LONGEST_DELAY));
}

/** The time on the clock that `after` uses by default. */
export function now(): number {
  return asyncScheduler.now();
}

/** The same as an Observable. */
export function wait(ms: number, scheduler: SchedulerLike = asyncScheduler): Observable<0> {
  return timer(Math.min(ms, LONGEST_DELAY), scheduler);
}
