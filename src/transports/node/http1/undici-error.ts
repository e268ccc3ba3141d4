import { CallError, invalid, messageOf, textOf } from '../../../errors/call-error.js';

const OVERFLOW = 'UND_ERR_HEADERS_OVERFLOW';

export function headTooLong(maxHeaderBytes: number, cause?: unknown): CallError {
  const problem = `the response's head is over maxHeaderBytes (${maxHeaderBytes})`;
  return new CallError('limit', problem, { cause, code: OVERFLOW });
}

/** Whether the peer closed or reset the connection. */
export function isDisconnect(error: unknown): boolean {
  const code = error instanceof CallError ? undefined : textOf(error, 'code');
  return code === 'UND_ERR_SOCKET' || code === 'ECONNRESET' || code === 'EPIPE';
}

/** Says what an error from undici or its socket means for the call. */
export function explain(cause: unknown, responded: boolean, maxHeaderBytes: number): CallError {
  if (cause instanceof CallError) return cause;
  const code = textOf(cause, 'code') ?? '';
  if (code === OVERFLOW) return headTooLong(maxHeaderBytes, cause);
  if (code === 'UND_ERR_INVALID_ARG' || code === 'UND_ERR_NOT_SUPPORTED') return invalid(messageOf(cause), cause);
  // In TLS 1.3 a server refuses a client's certificate only after the handshake.
  if (/^ERR_SSL_.*ALERT.*(CERT|UNKNOWN_CA|HANDSHAKE|ACCESS_DENIED)/.test(code)) {
    return new CallError('tls', `the server refused the client's certificate (${code}); check tls.cert or tls.pfx`, {
      cause,
    });
  }
  // A parser error holds the bytes that it choked on, which may be a cookie.
  if (textOf(cause, 'message') !== undefined) delete (cause as { data?: unknown }).data;
  const problem = responded ? 'the body was cut short' : 'the connection failed before a response';
  return new CallError('network', `${problem}: ${messageOf(cause)}`, { cause });
}
