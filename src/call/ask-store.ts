import { defer, of, timeout, type Observable } from 'rxjs';
import { firstAnswer } from './first-answer.js';
import { hasMethod } from '../errors/check-options.js';

/** A call waits for the store, perhaps in a slot, and `client.close()` waits too, so the wait must end. */
const PATIENCE = 10_000;

/** Gives the answer of a cookie or cache store, synchronously if the store does, and fails if it is late. */
export function askStore<T>(ask: () => T | PromiseLike<T>): Observable<T | undefined> {
  const giveUp = (): never => {
    throw new Error(`it gave no answer in ${PATIENCE} ms`);
  };
  return defer(() => {
    const answer = ask();
    // The casts say what the test for `then` has shown.
    if (!hasMethod(answer, 'then')) return of(answer as T);
    return firstAnswer<T>(() => answer as PromiseLike<T>).pipe(timeout({ first: PATIENCE, with: () => defer(giveUp) }));
  });
}
