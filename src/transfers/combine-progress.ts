import { Observable, type Subscriber, type Subscription } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { invalid } from '../errors/call-error.js';
import { aBoolean, anAmount, checkOptions, hasMethod, oneOf, type Rules } from '../errors/check-options.js';
import { paceOf, Speedometer, type Pace } from '../operators/speedometer.js';
import { after, now } from '../runtime/timer.js';

/** The options of `combineProgress`. */
export interface CombineProgressOptions {
  /** Whose bytes to count. Default: each call's upload if it has a body, else its download. */
  direction?: 'upload' | 'download';
  /** The first failure cancels the rest, and is the stream's error. Default: it is only part of the state. */
  failFast?: boolean;
  /** The least time between states, in ms. The first and the last are never held back. Default: 50. */
  progressInterval?: number;
}

/** Where one call of a batch stands. It is the same object until it changes. */
export interface CallProgress {
  readonly status: 'queued' | 'running' | 'retrying' | 'done' | 'failed';
  readonly loaded: number;
  readonly total?: number | undefined;
  /** From 0 to 1. Absent without a total. */
  readonly fraction?: number | undefined;
  /** Once it is `done`. */
  readonly response?: CallResponse;
  /** Once it has `failed`. */
  readonly error?: unknown;
}

/** Where a batch stands. It has a `total` once each call's is known. */
export interface BatchProgress extends Pace {
  /** In the order given. */
  readonly calls: readonly CallProgress[];
  /** How many have succeeded. */
  readonly done: number;
  readonly failed: number;
}

const RULES: Rules = { direction: oneOf('upload', 'download'), failFast: aBoolean, progressInterval: anAmount };
/** A quiet batch still gets a state this often, so that its speed falls. */
const REFRESH = 1000;
/** A larger first count is where a transfer resumed, and no measure of speed. */
const LARGEST_FIRST_STEP = 1024 * 1024;

/**
 * Runs many uploads or downloads, and gives their state as one stream. It completes when all have ended.
 * The client's dispatcher decides how many run at once.
 *
 * @example combineProgress(paths.map((path) => client.put(path, { body: file(path) }))).subscribe(draw)
 */
export function combineProgress(
  calls: Iterable<Observable<CallEvent>>,
  options: CombineProgressOptions = {},
): Observable<BatchProgress> {
  checkOptions('combineProgress', options, RULES);
  const list = hasMethod(calls, Symbol.iterator) ? [...calls] : undefined;
  if (!list?.every((call) => hasMethod(call, 'subscribe'))) throw invalid('combineProgress() takes a list of calls');
  return new Observable((out) => new Tally(out, options).run(list));
}

class Tally {
  readonly #speedometer = new Speedometer(now());
  #calls: CallProgress[] = [];
  #unsettled = 0;
  /** Bytes moved, those of failed tries included. */
  #moved = 0;
  #changed = false;
  #resting = true;
  #timer: Subscription | undefined;

  constructor(
    private readonly out: Subscriber<BatchProgress>,
    private readonly options: CombineProgressOptions,
  ) {}

  run(calls: readonly Observable<CallEvent>[]): void {
    this.#calls = calls.map(() => ({ status: 'queued', loaded: 0 }));
    this.#unsettled = calls.length;
    this.out.add(() => this.#timer?.unsubscribe());
    calls.forEach((call, index) => this.out.closed || this.out.add(this.#watch(call, index)));
    this.#emit();
  }

  #watch(call: Observable<CallEvent>, index: number): Subscription {
    const { direction, failFast } = this.options;
    const current = (): CallProgress => this.#calls[index] as CallProgress;
    const update = (changes: Partial<CallProgress>): void => this.#update(index, { ...current(), ...changes });
    const settle = (changes: Partial<CallProgress>): void => {
      this.#unsettled--;
      update(changes);
    };
    let uploads: boolean | undefined;
    return call.subscribe({
      next: (event) => {
        if (uploads === undefined) {
          uploads = direction ? direction === 'upload' : event.request.body !== undefined;
          if (uploads) measure(event.request, (total) => current().total ?? update({ total }));
        }
        // A resumable upload begins with a request that has no body.
        uploads ||= !direction && event.type === 'upload-progress';
        if (event.type === 'queued') update({ status: 'queued' });
        else if (event.type === 'start') update({ status: 'running' });
        else if (event.type === 'retry') update({ status: 'retrying' });
        else if (event.type === 'response') update({ response: event });
        else if ('loaded' in event && uploads === (event.type === 'upload-progress')) {
          const { loaded } = current();
          if (loaded > 0 || event.loaded <= LARGEST_FIRST_STEP) this.#moved += Math.max(0, event.loaded - loaded);
          update({ status: 'running', loaded: event.loaded, total: event.total });
        }
      },
      error: (error: unknown) => {
        settle({ status: 'failed', error });
        if (failFast) this.#emit({ error });
      },
      complete: () => {
        const { loaded, total = loaded } = current();
        settle({ status: 'done', loaded: total, total });
      },
    });
  }

  #update(index: number, call: CallProgress): void {
    this.#calls[index] = { ...call, fraction: paceOf(call.loaded, call.total, 0).fraction };
    this.#changed = true;
    const isLast = this.#unsettled === 0 && this.#timer !== undefined;
    if (this.options.failFast && call.status === 'failed') return;
    if (isLast || !this.#resting) this.#emit();
  }

  #emit(failure?: { error: unknown }): void {
    const { out, options } = this;
    const { progressInterval = 50 } = options;
    if (out.closed) return;
    this.#changed = false;
    this.#resting = progressInterval > 0;
    this.#timer?.unsubscribe();
    this.#timer = after(progressInterval || REFRESH, () => {
      if (this.#changed || !this.#resting) return this.#emit();
      this.#resting = false;
      this.#timer = after(REFRESH, () => this.#emit());
    });
    out.next(sum([...this.#calls], this.#speedometer.read(now(), this.#moved)));
    if (failure) out.error(failure.error);
    else if (this.#unsettled === 0) out.complete();
  }
}

/** Gives a body's length before it is sent, if that can be told without starting its source. */
function measure({ state: { body } }: CallRequest, report: (length: number | undefined) => void): void {
  if (body?.length !== undefined) return report(body.length);
  // A body that cannot be measured fails its own call.
  body?.measure?.(AbortSignal.abort()).then(
    ({ length }) => report(length),
    () => undefined,
  );
}

function sum(calls: readonly CallProgress[], bytesPerSecond: number): BatchProgress {
  const count = { done: 0, failed: 0 };
  let loaded = 0;
  let total = 0;
  let abandoned = 0;
  for (const call of calls) {
    if (call.status === 'done' || call.status === 'failed') count[call.status]++;
    const size = call.total ?? (call.status === 'failed' ? call.loaded : NaN);
    loaded += call.loaded;
    total += size;
    if (call.status === 'failed') abandoned += size - call.loaded;
  }
  if (Number.isNaN(total)) return { calls, ...count, ...paceOf(loaded, undefined, bytesPerSecond) };
  const { secondsLeft } = paceOf(loaded, total - abandoned, bytesPerSecond);
  return { calls, ...count, ...paceOf(loaded, total, bytesPerSecond), secondsLeft };
}
