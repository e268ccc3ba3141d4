import type { CallHeaders } from '../http/call-headers.js';
import type { CallRequest } from './call-request.js';

/** A header that a stage set for one send, such as a token or a cache's validator. */
export interface Addition {
  readonly name: string;
  readonly value: string | undefined;
  readonly before: readonly string[];
}

/** `changed`, with a note of each header in which it differs from `request`. */
export function noteAdditions(request: CallRequest, changed: CallRequest): CallRequest {
  const [before, after] = [request.state.given, changed.state.given];
  const additions = [...new Set([...before.lines, ...after.lines].map(([name]) => name))]
    .filter((name) => before.get(name) !== after.get(name))
    .map((name) => ({ name, value: after.get(name), before: before.getAll(name) }));
  return changed.copy({ additions: [...request.state.additions, ...additions] });
}

/** The request without what the stages added, but for what has been set by hand since. */
export function withoutAdditions(request: CallRequest): CallRequest {
  const { given, additions } = request.state;
  const undo = (headers: CallHeaders, { name, value, before }: Addition): CallHeaders =>
    headers.get(name) === value ? headers.set(name, before) : headers;
  return request.copy({ given: additions.reduceRight(undo, given), additions: [], renewals: [] });
}
