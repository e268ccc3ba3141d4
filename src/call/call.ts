import { Observable, type Subscriber, type Subscription } from 'rxjs';
import { CallError, invalid } from '../errors/call-error.js';
import { aFunction, checkOptions, hasMethod } from '../errors/check-options.js';
import type { CallEvent, DownloadProgressEvent, UploadProgressEvent } from '../messages/call-event.js';
import { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import type { Handler, Interceptor } from './interceptor.js';
import { cancelCalls, Subscribers, type LiveCall } from './live-calls.js';
import { Supervisor } from './supervisor.js';
import { trampoline } from './trampoline.js';

/**
 * The overload of `pipe` by which `intercept`, `timeoutCall` and `retryCall` keep a Call a Call. Were its operators
 * said to return a whole Call, TypeScript would infer from that, and take the values of `json()` for events.
 */
export type CallPipe = (...operators: ((source: Call) => Pick<Call, 'execute'>)[]) => Call;

/** What `call.enqueue()` reports to. */
export interface CallCallbacks {
  onResponse: (response: CallResponse) => void;
  /** An error that an interceptor of yours throws arrives here as it is. */
  onFailure: (error: CallError) => void;
  onProgress?: (event: UploadProgressEvent | DownloadProgressEvent) => void;
}

/** @internal Who can cancel a call, and refuses new ones once closed. */
export interface CallOwner {
  readonly live: Set<LiveCall>;
  readonly closed: boolean;
}

/** @internal What a Call needs from its client. */
export interface CallHost {
  readonly owner: CallOwner;
  /** The stages outside the Call's cancellation and operators. */
  readonly around: Interceptor | undefined;
}

/**
 * A request that is ready to run: a cold Observable of its events, the last of which is the Response.
 * Each subscription is a new call, and unsubscribing stops it. Get one from a Client.
 */
export class Call extends Observable<CallEvent> {
  declare pipe: CallPipe & Observable<CallEvent>['pipe'];
  readonly #request: CallRequest | CallError;
  readonly #handler: Handler;
  readonly #host: CallHost;
  readonly #live: Subscribers;

  /** @internal `request` is an error if the input was invalid. */
  constructor(request: CallRequest | CallError, handler: Handler, host: CallHost, parent?: Call) {
    super(Call.#run);
    this.#request = request;
    this.#handler = handler;
    this.#host = host;
    this.#live = new Subscribers(parent ? parent.#live : host.owner.live);
  }

  /** The request, with the client's defaults. Throws if the input was invalid. */
  get request(): CallRequest {
    if (this.#request instanceof CallRequest) return this.#request;
    throw this.#request;
  }

  /** Runs the call once. To stop it, use `cancel()` or a `signal`. */
  execute(): Promise<CallResponse> {
    return new Promise((onResponse, onFailure) => this.enqueue({ onResponse, onFailure }));
  }

  /** Runs the call once, with callbacks. */
  enqueue(callbacks: CallCallbacks): Subscription {
    checkOptions('enqueue', callbacks, { onResponse: aFunction, onFailure: aFunction, onProgress: aFunction });
    if (!hasMethod(callbacks, 'onResponse')) throw invalid('enqueue option "onResponse" is missing');
    return this.subscribe({
      next(event) {
        if (event.type === 'response') callbacks.onResponse(event);
        else if (event.type === 'upload-progress' || event.type === 'download-progress') callbacks.onProgress?.(event);
      },
      error: callbacks.onFailure,
    });
  }

  /** Ends the live subscriptions to this Call, and to those piped from it, with a `cancelled` error. It stays usable. */
  cancel(): void {
    cancelCalls(this.#live.all, 'cancelled');
  }

  /** @internal This Call with one more stage, inside its cancellation and total timeout. */
  wrap(stage: Interceptor): Call {
    const next = this.#handler;
    return new Call(this.#request, (request) => stage(request, next), this.#host, this);
  }

  static #run(this: Observable<CallEvent>, out: Subscriber<CallEvent>): void {
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- RxJS calls this on the Call
    const call = this as Call;
    trampoline(out, () => {
      try {
        const { around } = call.#host;
        if (!around) return call.#start(out, call.request);
        around(call.request, (request) => new Observable((inner) => call.#start(inner, request))).subscribe(out);
      } catch (error) {
        out.error(error);
      }
    });
  }

  #start(out: Subscriber<CallEvent>, request: CallRequest): void {
    if (this.#host.owner.closed) throw new CallError('cancelled', 'the client is closed', { request });
    new Supervisor(out, request, this.#live).run(this.#handler);
  }
}
