import { CallError, messageOf } from '../errors/call-error.js';
import { redactText } from '../http/redact.js';
import type { OnBadBytes } from '../http/text.js';
import { warnOnce } from '../runtime/warn-once.js';
import type { CallRequest } from './call-request.js';

const ADVICE = "set responseCharset to the charset that it is in, such as 'windows-1252'";

/** Text with a few U+FFFD is still of use, so its reader only warns. With `responseCharset`, they are asked for. */
export function warnOfBadBytes(request: CallRequest): OnBadBytes | undefined {
  if (request.options.responseCharset) return undefined;
  return (charset) =>
    warnOnce('RXCALL_BAD_BYTES', `${request.toString()}: the body is not valid ${charset}, so has U+FFFD; ${ADVICE}`);
}

/** A U+FFFD in a JSON value would be stored and passed on unseen. */
export function badBytes(request: CallRequest, subject: string, charset: string): CallError {
  return new CallError('decode', `${subject} is not valid ${charset}; ${ADVICE}`, { request });
}

/** Throws a `decode` error that names `subject`, and shows how the text starts. */
export function parseJson(text: string, request: CallRequest, subject: () => string): unknown {
  const { parseJson: parse = JSON.parse } = request.options;
  try {
    return parse(text);
  } catch (cause) {
    const start = text.slice(0, 80);
    const shown = redactText(start);
    const problem = `${subject()} is not JSON; it starts with ${JSON.stringify(shown)}`;
    // The parser's own error quotes the text too.
    if (shown !== start) throw new CallError('decode', problem, { request });
    throw new CallError('decode', `${problem}: ${messageOf(cause)}`, { request, cause });
  }
}
