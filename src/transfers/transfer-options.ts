import type { CallInit } from '../messages/call-request.js';
import { REQUEST_RULES } from '../messages/request-rules.js';
import { anything, type Rules } from '../errors/check-options.js';

const DECIDED = ['stream', 'acceptStatus', 'cacheMode', 'maxBodyBufferBytes'];

/** A request's options, without the body and what else a resumable transfer decides itself. */
export type TransferOptions = Omit<
  CallInit,
  'json' | 'form' | 'multipart' | 'body' | 'charset' | 'stream' | 'acceptStatus' | 'cacheMode' | 'maxBodyBufferBytes'
>;

/** The rules for TransferOptions. */
export function transferRules(): Rules {
  const open = Object.entries(REQUEST_RULES).filter(([name]) => !DECIDED.includes(name));
  return { headers: anything, query: anything, ...Object.fromEntries(open) };
}
