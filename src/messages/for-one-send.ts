import type { CallRequest } from './call-request.js';

/** `changed`, whose new headers, such as a token or a cache's validator, do not count as set by hand. */
export function forOneSend(request: CallRequest, changed: CallRequest): CallRequest {
  return changed.copy({ handSet: request.state.handSet ?? request.state.given });
}
