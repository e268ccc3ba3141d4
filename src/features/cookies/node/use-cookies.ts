import { catchError, concatMap, Observable } from 'rxjs';
import type { Feature } from '../../../call/feature.js';
import { forOneSend } from '../../../messages/for-one-send.js';
import type { CallEvent } from '../../../messages/call-event.js';
import type { CallRequest } from '../../../messages/call-request.js';
import type { CallResponse } from '../../../messages/call-response.js';
import type { Interceptor } from '../../../call/interceptor.js';
import { onResponse } from '../../../call/on-response.js';
import type { Background } from '../../../call/background.js';
import { failure } from '../../../errors/call-error.js';
import type { HeaderLine } from '../../../http/call-headers.js';
import type { CookieJar } from './cookie-jar.js';
import type { Cookie } from './cookie.js';

/** The jar brings this to the client that is given it, so a bundle without a jar has none of it. */
export function useCookies(jar: CookieJar): Feature {
  return {
    name: 'cookies',
    stages: ({ background }) => ({ cookies: sendCookies(jar), slot: keepCookies(jar, background) }),
  };
}

/** Adds the jar's cookies to each request. It stands outside the cache, which tells users apart by them. */
function sendCookies(jar: CookieJar): Interceptor {
  return (request, next) =>
    jar.select(request.target).pipe(
      catchError((cause: unknown) => {
        throw jarFailure(request, cause);
      }),
      concatMap((cookies) => next(withCookies(request, cookies))),
    );
}

/**
 * Keeps the cookies that come back. It stands inside the cache, which does not pass every response on, and inside the
 * slot, so that the next call in the queue starts only once the store has them.
 */
function keepCookies(jar: CookieJar, background: Background): Interceptor {
  background.writeOnClose(jar, () => jar.save());

  /** The Response waits for the store, so that whatever follows from it finds its cookies there. */
  const keep = (request: CallRequest, response: CallResponse): Observable<CallEvent> =>
    new Observable((out) => {
      let passedOn = false;
      // The write outlives a call that is cancelled. Then only `close` is left to report its failure.
      const write = new Promise<void>((resolve, reject) => {
        jar.receive(response.headers.getAll('set-cookie'), request.target).subscribe({
          complete: () => {
            resolve();
            passedOn = true;
            out.next(response);
            out.complete();
          },
          error: (cause: unknown) => {
            if (out.closed) return reject(jarFailure(request, cause));
            resolve();
            out.error(jarFailure(request, cause));
          },
        });
      });
      background.track(write);
      return () => passedOn || response.close();
    });

  return (request, next) =>
    onResponse(next(request), (response) => (response.headers.has('set-cookie') ? keep(request, response) : response));
}

/** One Cookie line, as RFC 6265 §5.4 demands. A hand-set cookie comes first, and hides the jar's of that name. */
function withCookies(request: CallRequest, cookies: readonly Cookie[]): CallRequest {
  const { given } = request.state;
  const present = given.lines.filter(([name]) => name === 'cookie');
  if (present.length + cookies.length === 0) return request;
  const handSet = join(present.map(([, value]) => value));
  const taken = handSet.split(';').map((pair) => pair.split('=', 1)[0]?.trim());
  const added = cookies.filter(({ name }) => !taken.includes(name)).map(({ name, value }) => `${name}=${value}`);
  const line: HeaderLine = ['cookie', join([handSet, ...added]), present[0]?.[2]];
  const others = given.lines.filter(([name]) => name !== 'cookie');
  return forOneSend(request, request.copy({ given: given.withLines(line[1] ? [...others, line] : others) }));
}

function join(pairs: readonly string[]): string {
  return pairs.filter(Boolean).join('; ');
}

function jarFailure(request: CallRequest, cause: unknown): Error {
  return failure(request, 'invalid-request', 'the cookie jar failed', cause);
}
