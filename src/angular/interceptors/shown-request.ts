import { HttpContext, HttpHeaders, HttpParams, HttpRequest } from '@angular/common/http';
import type { CallRequest, CallRequestInit } from 'rxcall';
import { callOptionsOf } from '../call-options.js';
import { fetchOptionsOf } from '../fetch-options-of.js';
import { isDropped } from '../fetch-rules.js';
import { onPage, type PageBase } from '../page-base.js';
import { exactText } from './exact-text.js';
import { fingerprint, isJsonValue } from './fingerprint.js';

/** A call's request as Angular's interceptors see it. Only what they change is taken back, so the rest stays exact. */
export class ShownRequest {
  readonly request: HttpRequest<unknown>;
  readonly #fingerprint: unknown;

  constructor(
    private readonly original: CallRequest,
    url: string,
  ) {
    const { method, headers, options, state } = original;
    const { httpContext } = options.context;
    // As with HttpClient, the type of a value or a form is not a header yet.
    const shown = state.body?.json !== undefined || state.body?.type?.startsWith('multipart/') ? state.given : headers;
    this.request = new HttpRequest(method, url, bodyOf(original), {
      ...options.fetchOptions,
      // Angular has a narrower type for it than fetch's options here do.
      referrerPolicy: options.fetchOptions?.referrerPolicy as ReferrerPolicy | undefined,
      cache: options.cacheMode,
      headers: new HttpHeaders(Object.fromEntries([...shown].map(([name]) => [name, shown.getAll(name)]))),
      context: copyOf(httpContext),
    });
    this.#fingerprint = this.#print(this.request.body);
  }

  /** The call's request, with what the interceptors have changed. */
  apply(changed: HttpRequest<unknown>, pageBase: PageBase): CallRequest {
    const { original, request: shown } = this;
    const names = [...shown.headers.keys(), ...changed.headers.keys()];
    const valueOf = ({ headers }: HttpRequest<unknown>, name: string): string | undefined =>
      headers.getAll(name)?.join(',').trim();
    const byName = new Map(names.map((name) => [name.toLowerCase(), name]));
    const isSameBody = changed.body === shown.body && this.#print(changed.body) === this.#fingerprint;
    // A new body keeps the type that the interceptors saw.
    const isChanged = (name: string): boolean =>
      valueOf(changed, name) !== valueOf(shown, name) || (!isSameBody && /^content-type$/i.test(name));
    const headers = [...byName.values()]
      .filter(isChanged)
      .map((name) => [name, valueOf(changed, name)] as const)
      .filter((line) => !isDropped(...line));
    return original.with({
      ...(changed.timeout !== undefined && { timeout: changed.timeout }),
      ...callOptionsOf(changed.context),
      ...(changed.urlWithParams !== shown.url && { url: onPage(changed.urlWithParams, pageBase) }),
      ...(!isSameBody && contentOf(changed.body)),
      method: changed.method === shown.method ? undefined : changed.method,
      headers,
      cacheMode: changed.cache,
      fetchOptions: { ...original.options.fetchOptions, ...fetchOptionsOf(changed, true) },
    });
  }

  #print(body: unknown): unknown {
    return this.original.state.body?.json === undefined ? body : fingerprint(body);
  }
}

/** The value of `json`, text, or the Blob. A form with files, or a stream, is the call's own RequestBody. */
function bodyOf(request: CallRequest): unknown {
  const { body } = request.state;
  if (!body) return null;
  if (body.json !== undefined) return body.json;
  const [only, second] = body.pieces ?? [];
  if (!only || second) return request.body;
  if (!ArrayBuffer.isView(only)) return only;
  const isText = /^(text\/|application\/x-www-form-urlencoded)/.test(body.type ?? '');
  return (isText ? exactText(only) : undefined) ?? new Uint8Array(only).buffer;
}

function contentOf(body: unknown): Partial<CallRequestInit> {
  if (body instanceof HttpParams) return { body: new URLSearchParams(body.toString()) };
  // The client checks that it is content.
  return isJsonValue(body) ? { json: body } : { body: body as CallRequestInit['body'] };
}

/** An HttpContext is mutable, and a call's may be a whole client's. */
function copyOf(given: unknown): HttpContext {
  const copy = new HttpContext();
  if (given instanceof HttpContext) for (const token of given.keys()) copy.set(token, given.get(token));
  return copy;
}
