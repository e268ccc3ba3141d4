import { Observable, type Subscriber, type Subscription } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { invalid } from '../errors/call-error.js';
import { aBoolean, anAmount, checkOptions, hasMethod, oneOf, type Rules } from '../errors/check-options.js';
import { paceOf, Speedometer, type Pace } from '../operators/speedometer.js';
import { after, uptime } from '../runtime/timer.js';
import { deferSeries } from './defer-series.js';
import { SnapshotList } from './snapshot-list.js';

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

/** In the context of each request of an upload that takes several, of which the first has no body: its whole size. */
export const UPLOAD_SIZE = Symbol('upload size');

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
  return deferSeries(() => new Observable((out) => new Tally(out, options, list).run()));
}

/** Kept up as calls change, so that a state costs the same however many there are. */
interface Sums {
  done: number;
  failed: number;
  loaded: number;
  total: number;
  /** How many calls have no total yet. */
  unmeasured: number;
  /** The bytes that failed calls will never move. */
  abandoned: number;
}

class Tally {
  readonly #speedometer = new Speedometer(uptime());
  readonly #calls: SnapshotList<CallProgress>;
  readonly #sums: Sums = { done: 0, failed: 0, loaded: 0, total: 0, unmeasured: 0, abandoned: 0 };
  #unsettled: number;
  /** Bytes moved, those of failed tries included. */
  #moved = 0;
  #changed = false;
  #resting = true;
  #timer: Subscription | undefined;

  constructor(
    private readonly out: Subscriber<BatchProgress>,
    private readonly options: CombineProgressOptions,
    private readonly sources: readonly Observable<CallEvent>[],
  ) {
    this.#calls = new SnapshotList<CallProgress>(sources.map(() => ({ status: 'queued', loaded: 0 })));
    this.#unsettled = this.#sums.unmeasured = sources.length;
  }

  run(): void {
    const { out, sources } = this;
    out.add(() => this.#timer?.unsubscribe());
    sources.forEach((call, index) => {
      if (out.closed) return;
      const subscription = this.#watch(call, index);
      // As a function: a Subscription that ends searches its parent's list, which would take quadratic time.
      out.add(() => subscription.unsubscribe());
    });
    this.#emit();
  }

  #watch(call: Observable<CallEvent>, index: number): Subscription {
    const { direction, failFast } = this.options;
    const current = (): CallProgress => this.#calls.get(index);
    const update = (changes: Partial<CallProgress>): void => this.#update(index, { ...current(), ...changes });
    const settle = (changes: Partial<CallProgress>): void => {
      this.#unsettled--;
      update(changes);
    };
    let uploads: boolean | undefined;
    return call.subscribe({
      next: (event) => {
        if (uploads === undefined) {
          const { body, context } = event.request;
          uploads = direction ? direction === 'upload' : body !== undefined || UPLOAD_SIZE in context;
          if (uploads) measure(event.request, (total) => current().total ?? update({ total }));
        }
        // A series of calls may begin with a request that has no body.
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
    count(this.#sums, this.#calls.get(index), -1);
    count(this.#sums, call, 1);
    this.#calls.set(index, { ...call, fraction: paceOf(call.loaded, call.total, 0).fraction });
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
    out.next(stateOf(this.#calls.snapshot(), this.#sums, this.#speedometer.read(uptime(), this.#moved)));
    if (failure) out.error(failure.error);
    else if (this.#unsettled === 0) out.complete();
  }
}

/** Gives a body's length before it is sent, if that can be told without starting its source. */
function measure({ state: { body }, context }: CallRequest, report: (length: number | undefined) => void): void {
  const size = context[UPLOAD_SIZE];
  if (typeof size === 'number') return report(size);
  if (body?.length !== undefined) return report(body.length);
  // A body that cannot be measured fails its own call.
  body?.measure?.(AbortSignal.abort()).then(
    ({ length }) => report(length),
    () => undefined,
  );
}

/** Adds a call to the sums, or takes it out. */
function count(sums: Sums, { status, loaded, total }: CallProgress, sign: 1 | -1): void {
  const size = total ?? (status === 'failed' ? loaded : undefined);
  if (status === 'done' || status === 'failed') sums[status] += sign;
  sums.loaded += sign * loaded;
  if (size === undefined) sums.unmeasured += sign;
  else sums.total += sign * size;
  if (status === 'failed') sums.abandoned += sign * ((size ?? 0) - loaded);
}

function stateOf(calls: () => readonly CallProgress[], sums: Sums, bytesPerSecond: number): BatchProgress {
  const { done, failed, loaded, abandoned } = sums;
  const total = sums.unmeasured > 0 ? undefined : sums.total;
  return {
    get calls() {
      return calls();
    },
    done,
    failed,
    ...paceOf(loaded, total, bytesPerSecond),
    ...(total !== undefined && { secondsLeft: paceOf(loaded, total - abandoned, bytesPerSecond).secondsLeft }),
  };
}
