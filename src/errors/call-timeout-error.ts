import type { CallRequest } from '../messages/call-request.js';
import { CallError } from './call-error.js';

/** The timeout that ran out. */
export type TimeoutPhase = 'connect' | 'write' | 'read' | 'attempt' | 'total';

/** A timeout ran out. */
export class CallTimeoutError extends CallError {
  override name = 'CallTimeoutError';
  declare readonly kind: 'timeout';
  /** Its key in the `timeout` option. */
  readonly phase: TimeoutPhase;

  constructor(phase: TimeoutPhase, ms: number, request?: CallRequest) {
    super('timeout', `timed out after ${ms} ms; raise timeout.${phase} to wait longer`, { request });
    this.phase = phase;
  }
}
