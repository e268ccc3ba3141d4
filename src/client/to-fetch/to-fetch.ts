import { CallError, invalid } from '../../errors/call-error.js';
import { hasMethod, isRecord } from '../../errors/check-options.js';
import { StatusError } from '../../errors/status-error.js';
import { isRedirect } from '../../features/redirects/redirect-policy.js';
import { matchesIntegrity } from '../../http/integrity.js';
import type { CallResponse } from '../../messages/call-response.js';
import type { Client } from '../client.js';
import { fetchError } from './fetch-error.js';
import { fromFetch } from './from-fetch.js';
import { contentOf } from './request-content.js';
import { opaqueRedirect, toResponse } from './to-response.js';

/**
 * A function with fetch's contract, whose requests run through the client: its dispatcher, retries, auth and features.
 * A relative URL is put under the client's `baseUrl`.
 *
 * @example new OpenAI({ fetch: toFetch(client), maxRetries: 0 })
 */
export function toFetch(client: Client): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
  if (!hasMethod(client, 'newCall')) throw invalid('toFetch takes a Client');
  // Taken now, as the result may become the global one.
  const { fetch: native } = globalThis;
  return async (input, init) => {
    const request = isRecord(input) && 'url' in input ? (input as Request) : undefined;
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- fetch makes text of all else, and trims it so
    const url = (request?.url ?? String(input)).replace(/[\t\r\n]/g, '').trim();
    // Nothing goes over the network for these. The openai package probes its fetch with one.
    return /^(data|blob):/i.test(url) ? native(input, init) : send(client, url, request, init ?? {});
  };
}

async function send(client: Client, url: string, request: Request | undefined, init: RequestInit): Promise<Response> {
  const { redirect = request?.redirect, integrity = request?.integrity } = init;
  // The Request is held, and not only its signal, which follows the caller's no longer than the Request lives.
  const watched = init.signal === undefined && request ? request : { signal: init.signal };
  try {
    watched.signal?.throwIfAborted();
    const options = fromFetch(client, request, init);
    const body = options.body ?? (request && (await contentOf(request)));
    const call = client.newCall({ ...options, url, body, signal: watched.signal ?? undefined });
    const answer = await call.execute().catch(answerIn);
    if (redirect === 'error' && isRedirect(answer.status)) {
      answer.close();
      throw new CallError('redirect', `${answer.status} is a redirect`, { request: answer.request });
    }
    return toResponse(integrity ? await verified(answer, integrity) : answer, watched);
  } catch (error) {
    if (redirect === 'manual' && error instanceof CallError && error.kind === 'redirect') {
      return opaqueRedirect(error.request?.url ?? url);
    }
    throw fetchError(error, watched, 'fetch failed');
  }
}

/** Every status is an answer to fetch, but for a redirect that could not be followed. */
function answerIn(error: unknown): CallResponse {
  if (error instanceof StatusError && (error.response.status >= 400 || !error.response.state.problem))
    return error.response;
  throw error;
}

async function verified(answer: CallResponse, integrity: string): Promise<CallResponse> {
  const body = new Uint8Array(await new Response(answer.stream()).arrayBuffer());
  if (await matchesIntegrity(body, integrity)) return answer.copy({ body });
  throw new CallError('validation', 'the body does not match its integrity', { request: answer.request });
}
