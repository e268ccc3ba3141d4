import { defer, Observable } from 'rxjs';
import { trampoline } from '../call/trampoline.js';

/**
 * `defer`, for a series of calls. One may end inside `subscribe` with no call at all, as an empty batch or bad input
 * does, and so must guard the stack as a Call does.
 */
export function deferSeries<T>(create: () => Observable<T>): Observable<T> {
  return new Observable((out) => trampoline(out, () => void defer(create).subscribe(out)));
}
