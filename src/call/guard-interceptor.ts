import { asapScheduler, isObservable, Observable, type Subscriber } from 'rxjs';
import type { ResponseBody } from '../body/response-body.js';
import { CallError } from '../errors/call-error.js';
import { runtime } from '../runtime/runtime.js';
import { after } from '../runtime/timer.js';
import type { CallEvent } from '../messages/call-event.js';
import { CallRequest } from '../messages/call-request.js';
import { CallResponse } from '../messages/call-response.js';
import { warnOnce } from '../runtime/warn-once.js';
import type { Handler, Interceptor } from './interceptor.js';
import { onResponse } from './on-response.js';
import { Relay } from './relay.js';
import { bindState, initialState } from '../messages/request-state.js';
import { Supervisor } from './supervisor.js';

/**
 * Holds a user's interceptor to the contract that the built-in stages keep: whatever it does, the stages
 * outside it get one Response or an error, and no body that it dropped holds a connection.
 */
export function guardInterceptor(interceptor: Interceptor): Interceptor {
  return (request, next) => new Observable((out) => new Guard(out, interceptor, request).run(next));
}

class Guard extends Relay {
  /** The responses that `next` gave, for as long as their bodies are open. */
  #open: Map<CallResponse, ResponseBody> | undefined;
  #answer: CallResponse | undefined;
  /** Whether it returned just what `next` gave, which completes by itself. */
  #isBare = false;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly interceptor: Interceptor,
    private readonly request: CallRequest,
  ) {
    super(out);
  }

  run(next: Handler): void {
    const { interceptor, request } = this;
    let given: unknown;
    const events = interceptor(
      request,
      (changed) =>
        (given = new Observable<CallEvent>((out) => {
          if (!(changed instanceof CallRequest)) throw this.#refusal('must pass a CallRequest to next');
          onResponse(send(adopt(changed, request), request, next), (response) => this.#keep(response)).subscribe(out);
        })),
    );
    this.#isBare = events === given;
    if (!isObservable(events)) throw this.#refusal('must return an Observable; wrap a promise in defer()');
    events.subscribe(this);
  }

  protected override onNext(event: CallEvent | undefined): void {
    if (this.#answer) return;
    if (typeof event?.type !== 'string' || (event.type === 'response' && !(event instanceof CallResponse))) {
      return this.error(this.#refusal('emitted a value that is not a call event'));
    }
    if (event.type !== 'response') return this.out.next(event);
    this.#answer = event;
    this.out.next(event);
    if (this.closed || this.#isBare) return;
    // One built on a source that never ends, such as token$.pipe(switchMap(…)), still ends the call.
    const inContext = runtime.captureContext();
    this.add(after(0, () => inContext(() => this.complete()), asapScheduler));
  }

  protected override onError(error: unknown): void {
    if (this.#answer) super.onComplete();
    else super.onError(error);
  }

  protected override onComplete(): void {
    if (this.#answer) super.onComplete();
    else super.onError(this.#refusal('completed without a response'));
  }

  protected override teardown(): void {
    const open = this.#open;
    if (!open) return;
    const answer = this.#answer?.streamed;
    const closeAll = (): void => open.forEach((_body, response) => response.close());
    if (!this.#answer) return closeAll();
    // A streamed answer with a body of its own may yet read any of them.
    if (answer && ![...open.values()].includes(answer)) return answer.onDone(closeAll);
    for (const [response, body] of open) if (body !== answer && !body.claimed) response.close();
  }

  #keep(response: CallResponse): CallResponse {
    const body = response.streamed;
    if (body) {
      const open = (this.#open ??= new Map<CallResponse, ResponseBody>()).set(response, body);
      body.onDone(() => open.delete(response));
    }
    return response;
  }

  #refusal(problem: string): CallError {
    const { interceptor, request } = this;
    return new CallError('invalid-request', `interceptor ${interceptor.name || '(anonymous)'} ${problem}`, { request });
  }
}

/** A request that an interceptor made from nothing gets the defaults of the client whose pipeline it is in. */
function adopt(request: CallRequest, original: CallRequest): CallRequest {
  const { defaults } = original.state;
  if (request.state.defaults === defaults) return request;
  return CallRequest.of(bindState(request.state, initialState(defaults)));
}

/** The call's own supervisor has read `signal` and `timeout.total` already, so a change to them gets another. */
function send(request: CallRequest, original: CallRequest, next: Handler): Observable<CallEvent> {
  const { signal, timeout } = request.options;
  const before = original.options;
  if (signal === before.signal && timeout.total === before.timeout.total) return next(request);
  if ((timeout.total || Infinity) > (before.timeout.total || Infinity)) {
    warnOnce('RXCALL_LONGER_TOTAL', "an interceptor cannot lengthen timeout.total; set it in the request's options");
  }
  return new Observable((out) => new Supervisor(out, request).run(next));
}
