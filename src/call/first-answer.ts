import { defaultIfEmpty, from, isObservable, Observable, of, take, type ObservableInput } from 'rxjs';
import { hasMethod } from '../errors/check-options.js';
import { runtime } from '../runtime/runtime.js';

/**
 * Asks code that may answer at once, or with a promise or an Observable. It gives the first value, or `undefined`
 * if there is none, in the asker's context: an answer that several calls share arrives in that of only one.
 */
export function firstAnswer<T>(ask: () => T | ObservableInput<T>): Observable<T | undefined> {
  return new Observable((out) => {
    const inContext = runtime.captureContext();
    const answer = ask();
    const later = isObservable(answer) || hasMethod(answer, 'then') || hasMethod(answer, Symbol.asyncIterator);
    // Unlike `from`, this takes a string for one value.
    const values = later || Array.isArray(answer) ? from(answer as ObservableInput<T>) : of(answer as T);
    return values.pipe(take(1), defaultIfEmpty(undefined)).subscribe({
      next: (value) => inContext(() => out.next(value)),
      complete: () => inContext(() => out.complete()),
      error: (error: unknown) => inContext(() => out.error(error)),
    });
  });
}
