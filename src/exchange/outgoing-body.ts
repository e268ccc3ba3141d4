import { readExactly, relabel, SPENT, type Body } from '../body/body.js';
import type { CallRequest } from '../messages/call-request.js';
import type { Exchange, OutgoingBody } from './transport.js';
import { CallError, failure, invalid } from '../errors/call-error.js';

/** Refuses a body that cannot be sent, and applies a hand-set Content-Length. */
export function declareBody({ state, headers }: CallRequest, body: Body | undefined): Body | undefined {
  if (state.body?.spent?.() || body?.spent?.()) throw new CallError('body', SPENT);
  const declared = headers.get('content-length');
  if (declared === undefined) return body;
  const length = /^\d+$/.test(declared) ? Number(declared) : NaN;
  const actual = body ? (body.length ?? length) : 0;
  if (length !== actual) throw invalid('header "content-length" is not the length of the body; leave it out');
  return body && relabel(body, { length });
}

/** The body as a transport takes it. `signal` gives what aborts as the exchange ends. */
export function outgoingBody(exchange: Exchange, body: Body, signal: () => AbortSignal): OutgoingBody {
  const chunked = exchange.request.headers.has('transfer-encoding');
  return {
    length: chunked ? undefined : body.length,
    pieces: body.pieces,
    read: (transient?: boolean) => read(exchange, body, signal(), transient === true),
  };
}

export function bodyFailure(request: CallRequest, cause: unknown): CallError {
  return failure(request, 'body', "the body's source failed", cause);
}

async function* read(
  exchange: Exchange,
  body: Body,
  signal: AbortSignal,
  transient: boolean,
): AsyncIterable<Uint8Array> {
  const { request } = exchange;
  const fail = (cause: unknown): void => exchange.fail(bodyFailure(request, cause));
  try {
    signal.throwIfAborted();
    yield* readExactly(body, signal, { maxBytes: request.options.maxBodyBufferBytes, fail, transient });
  } catch (cause) {
    throw bodyFailure(request, cause);
  }
}
