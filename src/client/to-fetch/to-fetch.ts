import { CallError, invalid, messageOf } from '../../errors/call-error.js';
import { hasMethod } from '../../errors/check-options.js';
import { StatusError } from '../../errors/status-error.js';
import { matchesIntegrity } from '../../http/integrity.js';
import type { CallResponse } from '../../messages/call-response.js';
import type { Client } from '../client.js';
import { fromFetch } from './from-fetch.js';
import { opaqueRedirect, toResponse } from './to-response.js';

const OTHER_SCHEME = /^(data|blob):/i;

/**
 * A function with fetch's contract, whose requests run through the client: its dispatcher, retries, auth and features.
 * A relative URL is put under the client's `baseUrl`.
 *
 * @example new OpenAI({ fetch: toFetch(client), maxRetries: 0 })
 */
export function toFetch(client: Client): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
  if (!hasMethod(client, 'newCall')) throw invalid('toFetch takes a Client');
  return async (input, init) => {
    const given = typeof input === 'object' && 'url' in input ? input : undefined;
    const url = given?.url ?? (input as string | URL).toString();
    // Nothing goes over the network for these. The openai package probes its fetch with one.
    if (OTHER_SCHEME.test(url)) return fetch(input, init);
    const wish = <Name extends keyof RequestInit & keyof Request>(name: Name): RequestInit[Name] | Request[Name] =>
      init?.[name] === undefined ? given?.[name] : init[name];
    const signal = wish('signal') ?? undefined;
    const explain = (error: unknown): unknown => (signal?.aborted ? signal.reason : toFetchError(error));
    try {
      signal?.throwIfAborted();
      const call = client.newCall({ url, signal, ...(await fromFetch(client, given, init ?? {})) });
      const response = toResponse(await call.execute().catch(answerIn), explain);
      const integrity = wish('integrity');
      if (integrity && !(await matchesIntegrity(new Uint8Array(await response.clone().arrayBuffer()), integrity))) {
        throw new CallError('validation', 'the body does not match its integrity', { request: call.request });
      }
      return response;
    } catch (error) {
      if (wish('redirect') === 'manual' && error instanceof CallError && error.kind === 'redirect')
        return opaqueRedirect(url);
      throw explain(error);
    }
  };
}

/** Every status is an answer to fetch, but for a redirect that could not be followed. */
function answerIn(error: unknown): CallResponse {
  if (error instanceof StatusError && (error.response.status >= 400 || !error.response.state.problem))
    return error.response;
  throw error;
}

/** Fetch fails in two ways only. The CallError is the `cause`. */
function toFetchError(cause: unknown): unknown {
  if (cause instanceof CallError && cause.kind === 'cancelled') {
    return Object.assign(new DOMException(cause.message, 'AbortError'), { cause });
  }
  return (cause as Partial<Error> | undefined)?.name === 'TypeError'
    ? cause
    : new TypeError(messageOf(cause), { cause });
}
