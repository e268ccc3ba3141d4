import type { CallHeaders } from '../http/call-headers.js';
import { inspect, withRedactedUrls } from '../http/redact.js';
import type { HeadersEvent } from './call-event.js';
import type { CallRequest } from './call-request.js';
import type { CallResponse } from './call-response.js';

/** The `headers` event of a response. It is a class so that logs show its URL without secrets. */
export class ResponseHeaders implements HeadersEvent {
  readonly type = 'headers';
  readonly request: CallRequest;
  readonly status: number;
  readonly statusText: string;
  readonly headers: CallHeaders;
  readonly url: string;

  constructor(response: CallResponse) {
    this.request = response.request;
    this.status = response.status;
    this.statusText = response.statusText;
    this.headers = response.headers;
    this.url = response.url;
  }

  toJSON(): object {
    return withRedactedUrls(this, 'url');
  }

  [inspect](): object {
    return this.toJSON();
  }
}
