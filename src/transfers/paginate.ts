import { map, Observable, type ObservableInput } from 'rxjs';
import { CallRequest, type CallInit, type CallRequestInit } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { firstAnswer } from '../call/first-answer.js';
import type { Client } from '../client/client.js';
import { CallError, failure, invalid } from '../errors/call-error.js';
import { aFunction, checkOptions, classOf, isRecord, oneOf, type Rules } from '../errors/check-options.js';
import { BODY_HEADER } from '../features/redirects/redirect-policy.js';
import { findLink } from '../http/links.js';
import { resolveReference } from '../http/url.js';
import { EACH_RULES, paced, type Batch, type EachOptions } from '../operators/paced.js';
import { response as toResponse } from '../operators/response.js';
import { warnOnce } from '../runtime/warn-once.js';
import { deferSeries } from './defer-series.js';
import { followable, movedTo } from './moved-to.js';
import { untilCancelled } from './until-cancelled.js';

/** A URL, resolved against the last page's; changes to the last request; a whole request; or nothing at the end. */
export type NextPage = string | URL | Partial<CallRequestInit> | CallRequest | undefined | null | false;

/** The first request's options, and how to go on from it. */
export interface PaginateOptions<Result = CallResponse> extends CallInit, EachOptions<CallResponse, Result> {
  /** Default: GET. */
  method?: string;
  /** Finds the page after this one. Default: the Link header's `rel="next"`. */
  next?: (response: CallResponse) => NextPage | ObservableInput<NextPage>;
  /**
   * What it means when the next request is the same as an earlier one: the end, one more page of a scroll, or a
   * `validation` error. Default: `'stop'`, with one warning.
   */
  onLoop?: 'stop' | 'continue' | 'fail';
}

const RULES: Rules = { ...EACH_RULES, next: aFunction, onLoop: oneOf('stop', 'continue', 'fail') };
const STOPPED_AT_LOOP =
  "paginate() stopped, as the next request was the same as an earlier one. If the API's cursor stays the same from " +
  "page to page, set onLoop: 'continue'. If that is how it marks its end, set onLoop: 'stop'.";

/**
 * Gives each page's Response, one request at a time. It completes after the last page or, by default, where the
 * next request would repeat an earlier one. With `each`, no page is fetched before there is room to work on it.
 *
 * @example paginate(client, 'issues', { each: (page) => page.json<Issue[]>() }).pipe(take(250))
 */
export function paginate<Result = CallResponse>(
  client: Client,
  url: string | URL,
  options: PaginateOptions<Result> = {},
): Observable<Result> {
  return deferSeries(() => {
    const { each, concurrency, next = nextLink, onLoop, ...init } = options;
    checkOptions('paginate', { each, concurrency, next, onLoop }, RULES);
    const first = client.newCall({ url, ...init }).request;
    return pages(client, first, next, onLoop).pipe(paced({ each, concurrency }), untilCancelled(client, first));
  });
}

function pages(
  client: Client,
  first: CallRequest,
  next: NonNullable<PaginateOptions<unknown>['next']>,
  onLoop: PaginateOptions['onLoop'],
): Observable<Batch<CallResponse>> {
  return new Observable((out) => {
    const seen = new Set<string>();
    let home = first.target.origin;
    const unlessLoop = (request: CallRequest | undefined): CallRequest | undefined => {
      if (!request || !seen.has(identityOf(request, request.url))) return request;
      if (onLoop === 'fail') throw new CallError('validation', 'the next page repeats an earlier request', { request });
      if (!onLoop) warnOnce('RXCALL_PAGINATE_LOOP', STOPPED_AT_LOOP);
      return undefined;
    };
    const error = (cause: unknown): void => out.error(cause);

    const fetchPage = (request: CallRequest): void => {
      const offer = (page: CallResponse): void => {
        if (onLoop !== 'continue') {
          seen.add(identityOf(request, request.url)).add(identityOf(asAnswered(request, page), page.url));
        }
        out.next({ items: [page], more: () => fetchAfter(request, page) });
      };
      out.add(client.newCall(request).pipe(toResponse()).subscribe({ next: offer, error }));
    };
    const fetchAfter = (last: CallRequest, page: CallResponse): void => {
      const following = firstAnswer(() => next(page)).pipe(
        map((found) => {
          if (found instanceof CallRequest) home = client.newCall(found).request.target.origin;
          return unlessLoop(requestFor(found, last, page, home));
        }),
      );
      out.add(following.subscribe({ next: (request) => (request ? fetchPage(request) : out.complete()), error }));
    };
    fetchPage(first);
  });
}

function nextLink({ headers, url, request }: CallResponse): URL | undefined {
  const link = findLink(headers.get('link'), 'next');
  const target = link === undefined ? undefined : resolveReference(link, url);
  if (link === undefined || target) return target;
  throw new CallError('decode', "the Link header's next page is not a valid URL", { request });
}

function requestFor(found: NextPage, last: CallRequest, page: CallResponse, home: string): CallRequest | undefined {
  if (!found) return undefined;
  if (found instanceof CallRequest) return found;
  try {
    const isUrl = typeof found === 'string' || classOf(found) === 'URL';
    if (!isUrl && !isRecord(found)) throw invalid('next must give a URL, or changes such as { query: { page } }');
    const { url, ...changes } = isUrl ? { url: found as string | URL } : (found as Partial<CallRequestInit>);
    if (url === undefined) return last.with(changes);
    const target = new URL(url, page.url);
    const ownBody = ['method', 'json', 'form', 'multipart', 'body'].some((name) => name in changes);
    const base = ownBody ? last : asAnswered(last, page);
    return movedTo(base, isUrl ? followable(target, page, 'the next page') : target, home).with(changes);
  } catch (cause) {
    if (cause instanceof CallError && cause.kind === 'redirect') throw cause;
    throw failure(last, 'invalid-request', 'the next page is not valid', cause);
  }
}

/** The request as a GET, if a redirect made it one: the page's links are from there. */
function asAnswered(request: CallRequest, page: CallResponse): CallRequest {
  if (isPlainGet(request) || !isPlainGet(page.request) || page.redirects.length === 0) return request;
  const described = [...request.headers].filter(([name]) => BODY_HEADER.test(name));
  return request.with({ method: 'GET', body: null, headers: described.map(([name]) => [name, undefined] as const) });
}

function isPlainGet({ method, state }: CallRequest): boolean {
  return method === 'GET' && !state.body;
}

/** A cursor may be in the URL, a header or the body. A body that is not in memory is taken to differ each time. */
function identityOf({ method, headers, state: { body } }: CallRequest, url: string): string {
  const content =
    body && (body.pieces?.every((piece) => ArrayBuffer.isView(piece)) ? body.pieces.join() : Math.random());
  return JSON.stringify([method, url, [...headers], content]);
}
