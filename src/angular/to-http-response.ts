/* eslint-disable @typescript-eslint/only-throw-error -- Angular's HttpErrorResponse does not extend Error */

import { HttpErrorResponse, HttpResponse, type HttpRequest } from '@angular/common/http';
import { Status, type CallResponse } from 'rxcall';
import { messageOf } from '../errors/call-error.js';
import { takeBlob } from './collect-blob.js';
import { readJson } from './read-json.js';
import { toHttpHead } from './to-http-head.js';

/** To Angular any other status is an error, a 304 too. */
export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

/** Decodes a whole response as the request asks. Throws an HttpErrorResponse on an error status or bad JSON. */
export function toHttpResponse(
  response: CallResponse,
  responseType: HttpRequest<unknown>['responseType'],
  sentTo: string,
): HttpResponse<unknown> {
  const init = { ...toHttpHead(response), redirected: response.redirects.length > 0 || response.url !== sentTo };
  let body: unknown = null;
  if (response.status !== Status.NO_CONTENT) {
    const read = responseType === 'json' ? readJson(response) : { value: contentOf(response, responseType) };
    if ('error' in read) {
      // Angular's fetch backend gives the SyntaxError, and its XHR backend `{ error, text }`. This passes for both.
      const either = Object.assign(new SyntaxError(messageOf(read.error)), read);
      throw new HttpErrorResponse({ ...init, error: response.ok ? either : read.text });
    }
    body = read.value;
  }
  if (!response.ok) throw new HttpErrorResponse({ ...init, error: body });
  return new HttpResponse({ ...init, body });
}

function contentOf(response: CallResponse, responseType: 'text' | 'blob' | 'arraybuffer'): unknown {
  // As in Angular, bad bytes become U+FFFD without a word.
  if (responseType === 'text') return response.decode();
  // `bytes()` gives a copy that fills a buffer of its own.
  return responseType === 'blob' ? takeBlob(response) : response.bytes().buffer;
}
