import { isSecretHeader } from '../http/redact.js';
import type { CallRequest } from '../messages/call-request.js';
import { warnOnce } from '../runtime/warn-once.js';

/** A default header such as X-Api-Key goes to any origin, as sibling hosts often share it. That may also be a leak. */
export function warnOfStraySecrets({ state: { defaults, given }, target }: CallRequest): void {
  if (!defaults?.origin || defaults.headers.lines.length === 0 || target.origin === defaults.origin) return;
  for (const [name, value] of defaults.headers.lines) {
    if (!isSecretHeader(name) || !given.getAll(name).includes(value) || name === 'proxy-authorization') continue;
    const problem = `the client's header "${name}" was sent to ${target.origin}, which is not the origin of its baseUrl`;
    warnOnce('RXCALL_STRAY_SECRET', `${problem}; to keep it there, supply it through auth`);
  }
}
