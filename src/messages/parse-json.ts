import type { CallRequest } from './call-request.js';
import { CallError, messageOf } from '../errors/call-error.js';
import { redactText } from '../http/redact.js';

/** Throws a `decode` error that names `subject`, and shows how the text starts. */
export function parseJson(text: string, request: CallRequest, subject: () => string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const start = text.slice(0, 80);
    const shown = redactText(start);
    const problem = `${subject()} is not JSON; it starts with ${JSON.stringify(shown)}`;
    // The parser's own error quotes the text too.
    if (shown !== start) throw new CallError('decode', problem, { request });
    throw new CallError('decode', `${problem}: ${messageOf(cause)}`, { request, cause });
  }
}
