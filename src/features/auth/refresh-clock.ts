import { defer, finalize, Observable, tap, type Subscription } from 'rxjs';
import type { Interceptor } from '../../call/interceptor.js';
import { after, uptime } from '../../runtime/timer.js';
import type { Dispatcher } from '../dispatcher/dispatcher.js';

/** Counts the time that a refresh takes, less what it spends in the dispatcher's queue. */
export class RefreshClock {
  /** The refresh's calls, and those of them that wait for a slot. */
  readonly #calls = new Set<object>();
  readonly #waiting = new Set<object>();
  #update = (): void => undefined;

  /** For the client that the refresh is given. */
  readonly watch: Interceptor = (request, next) =>
    defer(() => {
      const call = {};
      const note = (set: Set<object>, isIn: boolean): void => {
        if (isIn) set.add(call);
        else set.delete(call);
        this.#update();
      };
      note(this.#calls, true);
      // A wait for a limiter has no event.
      note(this.#waiting, true);
      return next(request).pipe(
        tap(({ type }) => note(this.#waiting, type === 'queued' || type === 'redirect')),
        finalize(() => [this.#waiting, this.#calls].forEach((set) => note(set, false))),
      );
    });

  /** Emits once `ms` have been counted. A refresh with no call in sight may have one, by another client, in a pause. */
  runsOut(ms: number, dispatcher: Dispatcher): Observable<void> {
    return new Observable((out) => {
      let left = ms;
      let running: { readonly since: number; readonly timer: Subscription } | undefined;
      this.#update = () => {
        const waits = out.closed || (this.#calls.size > 0 ? this.#waiting.size > 0 : dispatcher.paused$.value);
        if (!waits) running ??= { since: uptime(), timer: after(Math.max(0, left), () => out.next()) };
        if (!waits || !running) return;
        running.timer.unsubscribe();
        left -= uptime() - running.since;
        running = undefined;
      };
      out.add(dispatcher.paused$.subscribe(this.#update));
      return this.#update;
    });
  }
}
