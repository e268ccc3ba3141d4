import { AsyncSubject, catchError, concatMap, map, of, race, type Observable, type ObservableInput } from 'rxjs';
import type { Client } from '../../client/client.js';
import type { Authenticator } from './authenticator.js';
import type { CallRequest } from '../../messages/call-request.js';
import { firstAnswer } from '../../call/first-answer.js';
import { CallError, failure, invalid } from '../../errors/call-error.js';
import { aDuration, aFunction, aString, checkOptions, either } from '../../errors/check-options.js';
import { FIELD_VALUE } from '../../http/call-headers.js';
import { runtime } from '../../runtime/runtime.js';
import { RefreshClock } from './refresh-clock.js';

/** Where `bearerAuth` gets its tokens. */
export interface BearerAuthOptions {
  /** The token, or a function that gives the current one. Without one, a request goes out bare. */
  token?: string | (() => string | undefined | null | ObservableInput<string | undefined | null>);
  /** Gives a new token after a 401. It is handed the client without its `auth`, and runs once for all that wait. */
  refresh?: (client: Client) => ObservableInput<string>;
  /** How long `refresh` may take, time in the queue aside. It replaces the client's timeouts there. Default: 60 s. */
  refreshTimeout?: number;
}

/** The answer to a 401, which all calls share. It starts with the 401 itself, so that no more go out meanwhile. */
interface Recovery {
  /** The Authorization that was refused. */
  readonly refused: string | undefined;
  readonly done: Observable<never>;
  /** The incoming request that ran it has ended, and taken it along. */
  lost?: boolean;
}

/**
 * Bearer authentication (RFC 6750), with one shared refresh and one replay for each call.
 *
 * @example bearerAuth({ token, refresh: (client) => client.post('token').pipe(json<Grant>(), map((grant) => grant.token)) })
 */
export function bearerAuth(options: BearerAuthOptions): Authenticator {
  checkOptions('bearerAuth', options, {
    token: either(aString, aFunction),
    refresh: aFunction,
    refreshTimeout: aDuration,
  });
  const { token, refresh, refreshTimeout = 60_000 } = options;
  if (token === undefined && !refresh) throw invalid('bearerAuth needs a token, a refresh function or both');

  /** A refreshed token stands in for the one that `token` gave, until that gives another. */
  let standIn: { readonly for: string | undefined; readonly token: string } | undefined;
  let recovery: Recovery | undefined;
  let refusals = 0;

  const ask = (): unknown => (typeof token === 'function' ? token() : token);
  const supplied = (): Observable<string | undefined> => firstAnswer(ask).pipe(map(asToken));

  const headerFor = (value: string | undefined): string | undefined => {
    if (standIn?.for !== value) standIn = undefined;
    const current = standIn?.token ?? value;
    return current && `Bearer ${current}`;
  };

  const sign = (request: CallRequest, value: string | undefined): CallRequest =>
    request.with({ headers: { authorization: headerFor(value) } });

  const signWhenReady = (request: CallRequest): Observable<CallRequest> =>
    firstAnswer(() => recovery?.done).pipe(
      concatMap(supplied),
      map((value) => sign(request, value)),
    );

  const replace = (refused: string | undefined, client: Client): Observable<unknown> =>
    supplied().pipe(
      concatMap((value) => {
        // A late 401 for a token that has been replaced since needs no refresh.
        if (!refresh || headerFor(value) !== refused) return of(undefined);
        return firstAnswer(() => refresh(client)).pipe(
          map((fresh) => (standIn = { for: value, token: checked(fresh) })),
        );
      }),
    );

  const recover = (refused: string | undefined, client: Client): Observable<unknown> => {
    if (recovery) {
      const other = recovery;
      return firstAnswer(() => other.done).pipe(
        concatMap(() => (other.refused === refused && !other.lost ? of(undefined) : recover(refused, client))),
      );
    }
    const done = new AsyncSubject<never>();
    const own: Recovery = (recovery = { refused, done });
    refusals++;
    const finish = (): void => {
      recovery = undefined;
      done.complete();
    };
    // It runs on if its callers leave: a refresh token that was spent must not lose what it bought.
    const clock = new RefreshClock();
    const patient = client.borrow({ timeout: false, interceptors: [clock.watch] });
    const timeIsUp = giveUp(clock.runsOut(refreshTimeout, client.dispatcher), refreshTimeout);
    const running = race(timeIsUp, replace(refused, patient)).subscribe({
      next: finish,
      error(error: unknown): void {
        recovery = undefined;
        done.error(error);
      },
    });
    running.add(
      runtime.holdRequest?.(() => {
        own.lost = true;
        running.unsubscribe();
        finish();
      }),
    );
    return done;
  };

  return {
    authorize(request) {
      if (recovery) return naming(request, signWhenReady(request));
      let answer: unknown;
      try {
        answer = ask();
      } catch (error) {
        throw named(request, error);
      }
      if (typeof answer === 'string' && FIELD_VALUE.test(answer)) return sign(request, asToken(answer));
      return naming(request, firstAnswer(() => answer).pipe(map((value) => sign(request, asToken(value)))));
    },
    busy: () => recovery !== undefined,
    refusals: () => refusals,
    authenticate({ request, attempt, client }) {
      if (attempt > 1) return undefined;
      const refused = request.headers.get('authorization');
      const replay = firstAnswer(() => refresh && recover(refused, client)).pipe(
        concatMap(() => signWhenReady(request)),
        // A refresh may renew a token without changing it. Without one, the same token would get the same answer.
        map((next) => (refresh || next.headers.get('authorization') !== refused ? next : undefined)),
      );
      return naming(request, replay);
    },
  };
}

function asToken(answer: unknown): string | undefined {
  const token = answer ?? '';
  if (typeof token === 'string') return token || undefined;
  throw invalid("bearerAuth's token function must give a string");
}

function checked(token: unknown): string {
  if (typeof token === 'string' && token !== '' && FIELD_VALUE.test(token)) return token;
  throw invalid("bearerAuth's refresh must give the new token, as a string that fits in a header");
}

function giveUp(timeIsUp: Observable<void>, ms: number): Observable<never> {
  const advice = 'a refresh that makes calls must use the client that it is given, or auth: false';
  return timeIsUp.pipe(
    map(() => {
      throw new CallError('timeout', `bearerAuth's refresh took longer than refreshTimeout (${ms} ms); ${advice}`);
    }),
  );
}

/** Makes an error of ours, which many calls may share, into one of this request. The user's own pass unchanged. */
function named(request: CallRequest, error: unknown): unknown {
  return error instanceof CallError && !error.request ? failure(request, error.kind, '', error) : error;
}

function naming<T>(request: CallRequest, source: Observable<T>): Observable<T> {
  return source.pipe(
    catchError((error: unknown) => {
      throw named(request, error);
    }),
  );
}
