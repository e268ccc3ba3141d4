import { concatMap, defer, finalize, map, Observable, of, tap, type Subscriber } from 'rxjs';
import { SPENT } from '../../body/body.js';
import { firstAnswer } from '../../call/first-answer.js';
import type { Handler, Interceptor } from '../../call/interceptor.js';
import { onResponse } from '../../call/on-response.js';
import { CallError } from '../../errors/call-error.js';
import type { CallEvent } from '../../messages/call-event.js';
import { CallRequest } from '../../messages/call-request.js';
import type { CallResponse } from '../../messages/call-response.js';
import { forOneSend } from '../../messages/for-one-send.js';
import { after } from '../../runtime/timer.js';
import type { Authenticator, Unauthorized } from './authenticator.js';
import { parseChallenges } from './challenges.js';

/** An authenticator that never gives up stops here. */
const MAX_ANSWERS = 3;
/** How long a slot is held while the authenticator works, which may need it: by a 401's body, or after a wait. */
const GRACE = 500;

/** Gives the client on which a request's `auth` fetches credentials. */
export type Lender = (request: CallRequest) => Unauthorized['client'];

/** Adds credentials, and answers 401s. Subscribed to again, it carries on with the request that had not left yet. */
export function authenticate(lend: Lender): Interceptor {
  return (request, next) => {
    const { auth } = request.options;
    if (!auth || !appliesTo(request)) return next(request);
    const run = new Authentication(request, next, auth, lend);
    return new Observable((out) => run.carryOn(out));
  };
}

/** A client's `auth` is for its `baseUrl`, if it has one, and yields to a request's own Authorization. */
function appliesTo({ state: { own, defaults }, target, headers }: CallRequest): boolean {
  if (own.auth || !defaults) return true;
  const authorization = headers.get('authorization');
  if (authorization !== undefined && authorization !== defaults.headers.get('authorization')) return false;
  return (defaults.origin ?? target.origin) === target.origin;
}

/** One request's loop: send, look at the answer, make the next request. */
class Authentication {
  #begun = false;
  #attempt = 1;
  /** The answer to the last 401, and the Authorization that that refused. */
  #replay: { readonly request: CallRequest; readonly refused: string | undefined } | undefined;
  /** Credentials that came too late for a slot. Asked for again at each turn, they would never be sent. */
  #late: { readonly request: CallRequest; readonly refusals: number | undefined } | undefined;

  constructor(
    private readonly original: CallRequest,
    private readonly next: Handler,
    private readonly auth: Authenticator,
    private readonly lend: Lender,
  ) {}

  carryOn(out: Subscriber<CallEvent>): void {
    const ready = this.#begun ? this.#renew(out) : this.#authorize(this.original);
    this.#begun = true;
    const events =
      ready instanceof CallRequest ? this.#send(ready) : ready.pipe(concatMap((request) => this.#send(request)));
    events.subscribe(out);
  }

  #authorize(request: CallRequest): CallRequest | Observable<CallRequest> {
    const answer = this.auth.authorize ? this.auth.authorize(request) : request;
    if (answer instanceof CallRequest) return this.#checked(answer);
    return firstAnswer(() => answer).pipe(map((given) => this.#checked(given)));
  }

  /** After a wait in the queue. The call has a slot now, which it gives up if the credentials take long. */
  #renew(out: Subscriber<CallEvent>): CallRequest | Observable<CallRequest> {
    const { auth, original } = this;
    const replay = this.#replay;
    const refusals = auth.refusals?.();
    // Any other scheme's answer belongs to its challenge, which `authorize` has not seen.
    if (replay && !/^bearer /i.test(replay.request.headers.get('authorization') ?? '')) return replay.request;
    if (this.#late && this.#late.refusals === refusals) return this.#late.request;
    const stepAside = (): void => out.next({ type: 'queued', request: original });
    const current = (fresh: CallRequest): CallRequest =>
      replay && fresh.headers.get('authorization') === replay.refused ? replay.request : fresh;
    const busy = auth.busy?.() === true;
    if (busy) stepAside();
    const fresh = this.#authorize(replay?.request ?? original);
    if (fresh instanceof CallRequest) return current(fresh);
    if (busy) return fresh.pipe(map(current));
    let isLate = false;
    const grace = after(GRACE, () => {
      isLate = true;
      stepAside();
    });
    out.add(grace);
    return fresh.pipe(
      map(current),
      tap((request) => {
        if (isLate) this.#late = { request, refusals };
        grace.unsubscribe();
      }),
    );
  }

  #send(request: CallRequest): Observable<CallEvent> {
    return onResponse(this.next(request), (response) => {
      // A browser follows redirects unseen, so a 401 may be another origin's.
      const isOurs = response.status === 401 && new URL(response.url).origin === response.request.target.origin;
      return isOurs && this.#attempt <= MAX_ANSWERS ? defer(() => this.#answer(request, response)) : response;
    });
  }

  #answer(sent: CallRequest, response: CallResponse): Observable<CallEvent> {
    let stands = false;
    const grace = after(GRACE, () => response.close());
    response.onArrived(() => grace.unsubscribe());
    const refused = response.request.headers.get('authorization');
    const unauthorized = (): Unauthorized => ({
      // Not `response.request` itself: the stages further in add their cookies and validators afresh.
      request: sent.with({ headers: { authorization: refused } }),
      response,
      challenges: parseChallenges(response.headers.getAll('www-authenticate')),
      attempt: this.#attempt++,
      client: this.lend(this.original),
    });
    return firstAnswer(() => this.auth.authenticate(unauthorized())).pipe(
      concatMap((given) => {
        const request = given === undefined ? undefined : this.#checked(given).copy({ followUp: true });
        grace.unsubscribe();
        stands = !request || request.state.body?.spent?.() === true;
        if (!request || stands) return of(request ? response.copy({ problem: SPENT }) : response);
        response.close();
        [this.#replay, this.#late] = [{ request, refused }, undefined];
        return this.#send(request);
      }),
      finalize(() => {
        grace.unsubscribe();
        if (!stands) response.close();
      }),
    );
  }

  #checked(answer: unknown): CallRequest {
    if (answer instanceof CallRequest) return forOneSend(this.original, answer);
    throw new CallError('invalid-request', 'the authenticator gave no CallRequest', { request: this.original });
  }
}
