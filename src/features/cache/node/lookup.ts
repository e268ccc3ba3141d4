import { catchError, concatMap, EMPTY, finalize, of, takeUntil, tap, type Observable } from 'rxjs';
import { forOneSend } from '../../../messages/for-one-send.js';
import type { CallEvent } from '../../../messages/call-event.js';
import type { CallRequest } from '../../../messages/call-request.js';
import type { CallResponse } from '../../../messages/call-response.js';
import type { Handler } from '../../../call/interceptor.js';
import { onResponse } from '../../../call/on-response.js';
import { CallError } from '../../../errors/call-error.js';
import { collectBody } from '../../../call/collect-body.js';
import { isCircuitOpen } from '../../circuit-breaker/circuit-open.js';
import { isOutage } from '../../retry/retry-policy.js';
import { now, wait } from '../../../runtime/timer.js';
import type { CacheEntry } from './cache-entry.js';
import { EntryWriter } from './entry-writer.js';
import { ageOf, coversError, judge, wishesOf, type Wishes } from './freshness.js';
import { Resource } from './resource.js';
import { askerOf, selects, type Asker } from './selector.js';
import { canAnswer, notStored, storedResponse } from './stored-response.js';
import type { Cache } from './use-cache.js';
import { conditionsFor, confirms, isConditional } from './validators.js';

/** For a background revalidation whose request has no total timeout. */
const REVALIDATION_TIMEOUT = 60_000;
const OF_THE_CALLER = ['range', 'if-range', 'if-none-match', 'if-modified-since'];

/**
 * The entry that a queued request is to revalidate, by the request's parsed URL, which is the same object in each of
 * its rounds. It stays conditional if its credentials change meanwhile; the entry then cannot answer it.
 */
const queuedWith = new WeakMap<URL, CacheEntry>();

/** One GET or HEAD on its way through the cache. */
export class Lookup {
  readonly #asker: Asker;
  readonly #resource: Resource;

  constructor(
    private readonly cache: Cache,
    private readonly request: CallRequest,
    private readonly wishes: Wishes,
    private readonly next: Handler,
  ) {
    this.#asker = askerOf(request, cache.identity);
    this.#resource = Resource.of(cache.store, this.#asker.url);
  }

  run(): Observable<CallEvent> {
    const { request, wishes } = this;
    return this.#resource.read().pipe(
      concatMap((entries) => {
        const entry = wishes.mode === 'reload' ? undefined : entries.find((stored) => selects(this.#asker, stored));
        const earlier = queuedWith.get(request.target);
        queuedWith.delete(request.target);
        if (!entry || !canAnswer(request, entry)) return wishes.offline ? of(notStored(request)) : this.#send(earlier);
        const verdict = judge(entry, wishes, now());
        if (verdict === 'revalidate') return wishes.offline ? of(notStored(request)) : this.#send(entry);
        if (verdict === 'use-and-revalidate' && !wishes.offline) this.#revalidateInBackground(entry);
        return of(this.#hit(entry));
      }),
    );
  }

  #hit(entry: CacheEntry): CallResponse {
    const headers = entry.headers.set('age', Math.floor(ageOf(entry, now()) / 1000));
    return storedResponse(this.request, { ...entry, headers }, { source: 'cache' });
  }

  /** Goes to the network, with `entry` to revalidate and to fall back on. */
  #send(entry?: CacheEntry): Observable<CallEvent> {
    const { request, wishes } = this;
    const writer = new EntryWriter(this.cache, this.#resource, request);
    const conditions =
      entry && request.method === 'GET' && !isConditional(request.headers) && conditionsFor(entry.headers);
    const fallback = (sent = request): CallResponse | undefined =>
      entry && selects(writer.senderOf(sent), entry) && coversError(entry, wishes, now())
        ? this.#hit(entry)
        : undefined;

    const events = this.next(conditions ? forOneSend(request, request.with({ headers: conditions })) : request).pipe(
      tap(({ type }) => {
        if (type === 'queued' && entry) queuedWith.set(request.target, entry);
        if (type !== 'start') return;
        queuedWith.delete(request.target);
        // A wait in the queue is no part of a response's age.
        writer.depart();
      }),
    );
    return onResponse(events, (response) => {
      if (conditions && response.status === 304) return this.#notModified(entry, response, writer);
      const stale = response.status >= 500 && response.status < 600 && fallback(response.request);
      if (!stale) return request.method === 'HEAD' ? writer.receiveHead(response) : writer.receive(response);
      response.close();
      return stale;
    }).pipe(
      catchError((error: unknown) => {
        const stale =
          error instanceof CallError && (isOutage(error) || isCircuitOpen(error)) && fallback(error.request);
        if (!stale) throw error;
        return of(stale);
      }),
    );
  }

  #notModified(entry: CacheEntry, response: CallResponse, writer: EntryWriter): CallResponse | Observable<CallEvent> {
    response.close();
    // With other credentials than the entry's, as after a wait in the queue, a 304 is no leave to use it.
    if (!selects(writer.senderOf(response.request), entry) || !confirms(entry.headers, response.headers)) {
      return new Lookup(this.cache, this.request.copy({ followUp: true }), this.wishes, this.next).#send();
    }
    const headers = writer.refresh(entry, response);
    return storedResponse(this.request, { ...entry, headers }, { ...response.state, source: 'revalidated' });
  }

  /** RFC 5861 §3. One at a time for an entry, and its failure is nobody's error. */
  #revalidateInBackground(entry: CacheEntry): void {
    const { revalidating, maxBytes } = this.#resource;
    if (revalidating.has(entry.selector)) return;
    revalidating.add(entry.selector);
    const headers = OF_THE_CALLER.map((name) => [name, undefined] as const);
    const request = this.request.with({ method: 'GET', headers, stream: false, maxResponseBytes: maxBytes });
    const lookup = new Lookup(this.cache, request, wishesOf(request.headers), this.next);
    const revalidation = collectBody(request, () => lookup.#send(entry)).pipe(
      takeUntil(wait(request.options.timeout.total || REVALIDATION_TIMEOUT)),
      catchError(() => EMPTY),
      finalize(() => revalidating.delete(entry.selector)),
    );
    this.cache.background.subscriptions.add(revalidation.subscribe());
  }
}
