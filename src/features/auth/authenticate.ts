import {
  AsyncSubject,
  catchError,
  concatMap,
  defer,
  finalize,
  map,
  Observable,
  of,
  timeout,
  type Subscriber,
  type Subscription,
} from 'rxjs';
import { SPENT } from '../../body/body.js';
import { noteAdditions } from '../../messages/additions.js';
import type { Authenticator } from './authenticator.js';
import type { CallEvent } from '../../messages/call-event.js';
import { CallRequest } from '../../messages/call-request.js';
import type { CallResponse } from '../../messages/call-response.js';
import { firstAnswer } from '../../call/first-answer.js';
import type { Handler, Interceptor } from '../../call/interceptor.js';
import { onResponse } from '../../call/on-response.js';
import type { Client } from '../../client/client.js';
import { CallError } from '../../errors/call-error.js';
import { CallHeaders } from '../../http/call-headers.js';
import { parseChallenges } from './challenges.js';
import { after } from '../../runtime/timer.js';

/** An authenticator that never gives up stops here. */
const MAX_ANSWERS = 3;
/** How long a slot is held while the authenticator works, which may need it: by a 401's body, or by a renewal. */
const GRACE = 500;

/** Thrown to give up a slot. It holds what to do instead. */
class StepBack extends Error {
  constructor(readonly instead: Observable<CallEvent>) {
    super();
  }
}

/** Adds credentials, and answers 401s. `anonymous` gives the client on which the request's `auth` fetches them. */
export function authenticate(anonymous: (request: CallRequest) => Client): Interceptor {
  return (request, next) => {
    const { auth } = request.options;
    if (!auth || !appliesTo(request)) return next(request);
    return new Observable((out) => authenticated(out, request, next, auth, () => anonymous(request)));
  };
}

/** A client's `auth` is for its `baseUrl`, if it has one, and yields to a request's own Authorization. */
function appliesTo({ state: { own, defaults }, target, headers }: CallRequest): boolean {
  if (own.auth || !defaults) return true;
  const authorization = headers.get('authorization');
  if (authorization !== undefined && authorization !== defaults.headers.get('authorization')) return false;
  return (defaults.origin ?? target.origin) === target.origin;
}

function authenticated(
  out: Subscriber<CallEvent>,
  original: CallRequest,
  next: Handler,
  auth: Authenticator,
  anonymous: () => Client,
): void {
  const checked = (answer: unknown): CallRequest => {
    if (answer instanceof CallRequest) return noteAdditions(original, answer);
    throw new CallError('invalid-request', 'the authenticator gave no CallRequest', { request: original });
  };
  const authorized = firstAnswer(() => (auth.authorize ? auth.authorize(original) : original)).pipe(map(checked));

  const startAgain = (): StepBack => new StepBack(begin(authorized, true, [renew]));

  const renew = (request: CallRequest): Observable<CallRequest> => {
    if (auth.busy?.()) throw startAgain();
    const refusals = auth.refusals?.();
    // A late answer stands unless it has been refused since, or a slow authenticator would never get to send.
    const confirm = (late: CallRequest): Observable<CallRequest> => {
      if (auth.refusals?.() !== refusals) throw startAgain();
      return of(late);
    };
    const fresh = new AsyncSubject<CallRequest>();
    let asking: Subscription | undefined = authorized.subscribe(fresh);
    const stepBack = (): never => {
      out.add(asking);
      asking = undefined;
      throw new StepBack(begin(fresh, true, [confirm]));
    };
    return fresh.pipe(
      timeout({ first: GRACE, with: stepBack }),
      map((answer) => withCredentialsOf(answer, request, first)),
      finalize(() => asking?.unsubscribe()),
    );
  };

  let first = original;
  const begin = (
    source: Observable<CallRequest>,
    followUp: boolean,
    renewals: (typeof renew)[],
  ): Observable<CallEvent> =>
    source.pipe(
      concatMap((request) => send((first = request.copy({ followUp, renewals })), 1)),
      catchError((error: unknown) => {
        if (error instanceof StepBack) return error.instead;
        throw error;
      }),
    );

  const send = (request: CallRequest, attempt: number): Observable<CallEvent> =>
    onResponse(next(request), (response) => {
      // A browser follows redirects unseen, so a 401 may be another origin's.
      const isOurs = response.status === 401 && new URL(response.url).origin === response.request.target.origin;
      return isOurs && attempt <= MAX_ANSWERS ? answer(request, response, attempt) : response;
    });

  const answer = (sent: CallRequest, response: CallResponse, attempt: number): Observable<CallEvent> =>
    defer(() => {
      let stands = false;
      const grace = after(GRACE, () => response.close());
      if (!ArrayBuffer.isView(response.state.body)) response.state.body.onArrived(() => grace.unsubscribe());
      const challenges = parseChallenges(response.headers.getAll('www-authenticate'));
      // Not `response.request` itself: the stages further in add their cookies and validators afresh.
      const request = sent.with({ headers: { authorization: response.request.headers.get('authorization') } });
      return firstAnswer(() => auth.authenticate({ request, response, challenges, attempt, client: anonymous() })).pipe(
        concatMap((given) => {
          const retry = given === undefined ? undefined : checked(given);
          grace.unsubscribe();
          stands = !retry || retry.state.body?.spent?.() === true;
          if (!retry || stands) return of(retry ? response.copy({ problem: SPENT }) : response);
          response.close();
          return send(retry.copy({ followUp: true, renewals: [] }), attempt + 1);
        }),
        finalize(() => {
          grace.unsubscribe();
          if (!stands) response.close();
        }),
      );
    });

  begin(authorized, original.state.followUp, [renew]).subscribe(out);
}

/** `fresh` in the place of `stale`, with what the stages further in added to that to make `request`. */
function withCredentialsOf(fresh: CallRequest, request: CallRequest, stale: CallRequest): CallRequest {
  const names = [...stale.state.additions, ...fresh.state.additions].map(({ name }) => name);
  const { given, additions, followUp, renewals } = request.state;
  return fresh.copy({
    given: CallHeaders.of([
      ...given.lines.filter(([name]) => !names.includes(name)),
      ...fresh.state.given.lines.filter(([name]) => names.includes(name)),
    ]),
    additions: [...fresh.state.additions, ...additions.filter(({ name }) => !names.includes(name))],
    followUp,
    renewals,
  });
}
