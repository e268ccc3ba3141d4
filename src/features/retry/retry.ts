import { asyncScheduler, defer, Observable, type Subscriber } from 'rxjs';
import { SPENT } from '../../body/body.js';
import type { Interceptor } from '../../call/interceptor.js';
import { Relay } from '../../call/relay.js';
import { CallError } from '../../errors/call-error.js';
import { StatusError } from '../../errors/status-error.js';
import { ExchangeStart } from '../../exchange/run-exchange.js';
import type { CallEvent, RetryEvent, StartEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { RetryOptions } from '../../messages/request-options.js';
import { wait } from '../../runtime/timer.js';
import { retryDelay } from './retry-policy.js';

/** Applies the `retry` option. */
export const retry: Interceptor = (request, next) => {
  const { retry: options } = request.options;
  if (!options) return next(request);
  const source = defer(() => next(request));
  return retrying(source, options, request);
};

/** Subscribes to `source` again after a failure that the options allow. */
export function retrying(
  source: Observable<CallEvent>,
  given: RetryOptions | number,
  original?: CallRequest,
): Observable<CallEvent> {
  const options = typeof given === 'number' ? { retries: given } : given;
  return new Observable((out) => void source.subscribe(new Try(out, { source, options, original }, 1)));
}

/** What the tries of one subscription have in common. */
interface Task {
  readonly source: Observable<CallEvent>;
  readonly options: RetryOptions;
  readonly original: CallRequest | undefined;
}

/** Notes what became of one try's request, and sets up the next try if this one fails. */
class Try extends Relay {
  readonly #starts: StartEvent[] = [];
  #first: CallRequest | undefined;
  #queued = false;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly task: Task,
    private readonly attempt: number,
  ) {
    super(out);
  }

  protected override onNext(event: CallEvent): void {
    this.#first ??= event.request;
    if (event.type === 'start') this.#starts.push(event);
    this.#queued ||= event.type === 'queued';
    this.out.next(event);
  }

  protected override onError(error: unknown): void {
    const { out, task } = this;
    let planned;
    try {
      planned = this.#plan(error);
    } catch (final) {
      return out.error(final);
    }
    this.unsubscribe();
    out.remove(this);
    out.next(planned);
    const again = (): unknown => out.closed || task.source.subscribe(new Try(out, task, this.attempt + 1));
    out.add(wait(planned.delay, task.options.scheduler).subscribe(again));
  }

  /** If there is to be no retry, it throws the error that the call ends in. */
  #plan(error: unknown): RetryEvent {
    if (!(error instanceof CallError)) throw error;
    const { attempt, task } = this;
    const starts = this.#starts;
    // The first request decides: a POST that was redirected to a GET is still a POST.
    const asked = task.original ?? this.#first ?? error.request;
    // As it went out, if it did: an interceptor further in may have added an Idempotency-Key.
    const request = starts.find((start) => start.request.method === asked?.method)?.request ?? asked;
    if (!request) throw error;
    // With no event at all, an interceptor may have hidden an exchange.
    const unsent =
      (this.#queued || starts.length > 0) && starts.every((start) => start instanceof ExchangeStart && !start.left);
    const { scheduler = asyncScheduler } = task.options;
    const delay = retryDelay(task.options, { error, request, unsent, retryCount: attempt }, scheduler.now());
    if (delay === undefined) throw error;
    if (request.state.body?.spent?.()) {
      throw error instanceof StatusError ? new StatusError(error.response.copy({ problem: SPENT })) : error;
    }
    if (request.state.defaults?.budget?.(request, error) === false) throw error;
    return { type: 'retry', request, attempt, delay, error };
  }
}
