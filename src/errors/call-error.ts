import type { CallRequest } from '../messages/call-request.js';

/**
 * What went wrong. Branch on this or on `code`, never on the message. `body` is a request's source that failed as it
 * was read, or a download's file; a file that is missing from the start is `invalid-request`.
 */
export type CallErrorKind =
  | 'invalid-request'
  | 'status'
  | 'timeout'
  | 'network'
  | 'tls'
  | 'proxy'
  | 'redirect'
  | 'body'
  | 'decode'
  | 'validation'
  | 'limit'
  | 'cancelled';

/** What a CallError may know besides its kind and message. */
export interface CallErrorDetails {
  request?: CallRequest;
  cause?: unknown;
  /** Default: the cause's own `code`. */
  code?: string;
}

/** Every failure of rxcall. It is safe to log: it shows no credential and no request body. */
export class CallError extends Error {
  override name = 'CallError';
  /** What went wrong. For `response` or `phase`, test for `instanceof StatusError` or `CallTimeoutError`. */
  readonly kind: CallErrorKind;
  /** Absent when the input was too wrong to make a request from. */
  readonly request: CallRequest | undefined;
  /** The system's name for the cause, such as `ECONNREFUSED`. */
  readonly code: string | undefined;

  constructor(kind: CallErrorKind, problem: string, { request, cause, code }: CallErrorDetails = {}) {
    // Text from a server or a user must not forge a line in a log.
    const line = problem.replace(/[\p{Cc}\u2028\u2029]/gu, encodeURIComponent);
    super(request ? `${request.toString()}: ${line}` : line, cause === undefined ? {} : { cause });
    // A logger that copies the error, as pino does to redact it, takes only what is enumerable.
    Object.defineProperty(this, 'message', { enumerable: true });
    this.kind = kind;
    this.request = request;
    this.code = code ?? textOf(cause, 'code');
  }

  /** What `JSON.stringify` shows. */
  toJSON(): object {
    return { ...(this as object), message: this.message };
  }
}

/** An error for input that is refused before anything is sent. */
export function invalid(problem: string, cause?: unknown): CallError {
  return new CallError('invalid-request', problem, { cause });
}

/**
 * Makes anything thrown into an error of this request. A CallError that knew no request keeps its kind;
 * all else becomes the cause of a `kind` error that starts with `problem`.
 */
export function failure(request: CallRequest, kind: CallErrorKind, problem: string, cause: unknown): CallError {
  return cause instanceof CallError && !cause.request
    ? new CallError(cause.kind, cause.message, { request, cause: cause.cause, code: cause.code })
    : new CallError(kind, `${problem}: ${messageOf(cause)}`, { request, cause });
}

/** As `failure`, but an error that names a request already stays as it is. */
export function ownError(request: CallRequest, kind: CallErrorKind, problem: string, cause: unknown): CallError {
  return cause instanceof CallError && cause.request ? cause : failure(request, kind, problem, cause);
}

/** The message of anything thrown. */
export function messageOf(cause: unknown): string {
  return textOf(cause, 'message') ?? String(cause);
}

/** Reads a field of anything thrown. Inside jest, Node's own errors are not `instanceof Error`. */
export function textOf(cause: unknown, field: 'code' | 'message' | 'name'): string | undefined {
  const value = (cause as Record<string, unknown> | undefined)?.[field];
  return typeof value === 'string' ? value : undefined;
}
