// OpenTelemetry's semantic conventions for HTTP clients, as rules that need no I/O.

import { SpanStatusCode, type Attributes, type Span } from '@opentelemetry/api';
import { messageOf, textOf, type CallError } from '../errors/call-error.js';
import type { StatusError } from '../errors/status-error.js';
import type { ResponseHead } from '../exchange/transport.js';
import { redactUrl } from '../http/redact.js';
import type { CallRequest } from '../messages/call-request.js';

/** Any other would let a caller make names and metric series without bound. */
const KNOWN_METHOD = /^(CONNECT|DELETE|GET|HEAD|OPTIONS|PATCH|POST|PUT|QUERY|TRACE)$/;

/** Why a span failed. */
export interface Failure {
  /** One of few values, as it divides the metric. */
  readonly type: string;
  readonly message?: string;
}

export function spanName({ method }: CallRequest): string {
  return KNOWN_METHOD.test(method) ? method : 'HTTP';
}

/** What a span shares with the metric. */
export function requestAttributes({ method, target }: CallRequest): Attributes {
  return {
    'http.request.method': KNOWN_METHOD.test(method) ? method : '_OTHER',
    'server.address': target.hostname.replace(/^\[|]$/g, ''),
    'server.port': Number(target.port) || (target.protocol === 'https:' ? 443 : 80),
  };
}

/** What only a span has. */
export function requestDetails(request: CallRequest): Attributes {
  const { method, url } = request;
  return { 'url.full': redactUrl(url), ...(!KNOWN_METHOD.test(method) && { 'http.request.method_original': method }) };
}

export function responseAttributes({ status, protocol }: ResponseHead): Attributes {
  const version = protocol?.replace(/^(http\/|h)/, '');
  return { 'http.response.status_code': status, ...(version && { 'network.protocol.version': version }) };
}

/** A cancellation is no failure. `kind` stands in for a cause that has no name of rxcall's. */
export function failureOf(error: unknown, kind?: CallError['kind']): Failure | undefined {
  const known = error as Partial<CallError> | undefined;
  if (error === undefined || known?.kind === 'cancelled') return undefined;
  // A status says it all, and its message would quote the body.
  if (known?.kind === 'status') return { type: String((known as Partial<StatusError>).response?.status) };
  return { type: textOf(error, 'code') ?? known?.kind ?? kind ?? known?.name ?? '_OTHER', message: messageOf(error) };
}

export function endSpan(span: Span, failure: Failure | undefined, time?: number): void {
  if (failure) {
    span.setAttribute('error.type', failure.type);
    span.setStatus({ code: SpanStatusCode.ERROR, message: failure.message });
  }
  span.end(time);
}
