import { isPlatformServer } from '@angular/common';
import * as core from '@angular/core';
import { DestroyRef, inject, NgZone, PLATFORM_ID } from '@angular/core';
import type { Client } from 'rxcall';
import { Observable, Subscription, takeUntil, type MonoTypeOperatorFunction } from 'rxjs';

declare const Zone: { readonly current: { run(work: () => void): void } } | undefined;

/**
 * Gives an operator that ties a call of this client to the current injector. The application is unstable while the
 * call runs, so a server's render waits for it, and the call stops when the injector is destroyed.
 */
export function injectCallScope<T>(client: () => Client): MonoTypeOperatorFunction<T> {
  const tasks = inject(core.PendingTasks);
  const isAwaited = injectIsAwaited();
  const outsideZone = injectOutsideZone<T>();
  const live = new Subscription();
  // Silently, as Angular stops its own: an error that nobody handles would take a server down.
  inject(DestroyRef).onDestroy(() => live.unsubscribe());

  return (source) =>
    new Observable((out) => {
      if (!live.closed) {
        live.add(out);
        if (isAwaited(client())) out.add(tasks.add());
      }
      return outsideZone(source).subscribe(out);
    });
}

/** A test that answers by hand may await `whenStable()` first, as it may with Angular's testing backend. */
export function injectIsAwaited(): (client: Client) => boolean {
  const onServer = isPlatformServer(inject(PLATFORM_ID));
  return (client) => onServer || !client.transport.manual;
}

/** The work runs outside the zone, where its chunks and timers cause no change detection. Events go back in. */
export function injectOutsideZone<T>(): MonoTypeOperatorFunction<T> {
  const ngZone = inject(NgZone);
  return (source) => {
    if (typeof Zone === 'undefined') return source;
    return new Observable((out) => {
      const zone = Zone.current;
      // A returned subscription comes too late for an unsubscribe during a synchronous event, such as `start`.
      const left = new Observable<void>((notifier) => out.add(() => notifier.next()));
      return ngZone.runOutsideAngular(() =>
        source.pipe(takeUntil(left)).subscribe({
          next: (value) => zone.run(() => out.next(value)),
          error: (error: unknown) => zone.run(() => out.error(error)),
          complete: () => out.closed || zone.run(() => out.complete()),
        }),
      );
    });
  };
}
