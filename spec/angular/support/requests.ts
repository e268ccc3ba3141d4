// Requests that must come out the same through Angular's own backends and ours. This file also runs in a browser.

import {
  HttpErrorResponse,
  HttpEventType,
  HttpHeaders,
  HttpParams,
  HttpResponseBase,
  type HttpClient,
  type HttpEvent,
} from '@angular/common/http';

type Options = Parameters<HttpClient['request']>[2];
export type TestRequest = [method: string, url: string, options?: Options];

const progress = { reportProgress: true };

function form(): FormData {
  const data = new FormData();
  data.append('title', 'Zoë\n"two"');
  data.append('photo', new File(['abc'], 'é.txt', { type: 'text/plain' }));
  data.append('raw', new Blob(['d']));
  return data;
}

export const REQUESTS: Record<string, TestRequest> = {
  JSON: ['GET', '/json'],
  'JSON behind an XSSI prefix': ['GET', '/xssi'],
  'JSON behind a byte-order mark': ['GET', '/bom'],
  'the JSON value false': ['GET', '/false'],
  'bad bytes in JSON': ['GET', '/bad-bytes'],
  'bad bytes in text': ['GET', '/bad-bytes', { responseType: 'text' }],
  'an empty header': ['GET', '/echo', { headers: { 'X-Custom': '' } }],
  'a header in Latin-1': ['GET', '/echo', { headers: { 'X-Custom': 'é' } }],
  'gzipped JSON': ['GET', '/gzip'],
  'an empty body as JSON': ['GET', '/empty'],
  'an empty body as text': ['GET', '/empty', { responseType: 'text' }],
  'a 204 as JSON': ['GET', '/no-content'],
  'a 204 as text': ['GET', '/no-content', { responseType: 'text' }],
  'a 204 as a Blob': ['GET', '/no-content', { responseType: 'blob' }],
  text: ['GET', '/html', { responseType: 'text' }],
  'a Blob': ['GET', '/bytes', { responseType: 'blob' }],
  'an ArrayBuffer': ['GET', '/bytes', { responseType: 'arraybuffer' }],
  HEAD: ['HEAD', '/json'],
  'a redirect': ['GET', '/moved'],
  'a 304': ['GET', '/not-modified'],
  'HTML where JSON is due': ['GET', '/html'],
  'a 404 with JSON': ['GET', '/missing'],
  'a 404 as text': ['GET', '/missing', { responseType: 'text' }],
  'a 404 as a Blob': ['GET', '/missing', { responseType: 'blob' }],
  'a 503 with HTML': ['GET', '/broken'],
  'a 500 with no body': ['GET', '/mute'],
  'a dropped connection': ['POST', '/drop'],
  'a timeout': ['GET', '/silent', { timeout: 30 }],
  'progress of JSON': ['GET', '/json', progress],
  'progress of text': ['GET', '/html', { ...progress, responseType: 'text' }],
  'progress of a Blob': ['GET', '/bytes', { ...progress, responseType: 'blob' }],
  'progress after a redirect': ['GET', '/moved', progress],
  'progress of an error': ['GET', '/missing', progress],
  'progress of an error as text': ['GET', '/missing', { ...progress, responseType: 'text' }],
  'progress of an upload': ['POST', '/echo', { ...progress, body: new Blob(['abc']) }],
  parameters: ['GET', '/echo?a=%7e', { params: { b: ['1 + 1', 'é@/'], c: false } }],
  'a repeated header': ['GET', '/echo', { headers: new HttpHeaders({ 'X-Custom': ['a', 'b'] }) }],
  'a header with space round it': ['GET', '/echo', { headers: { 'X-Custom': ' a\n' } }],
  'an Accept of its own': ['GET', '/echo', { headers: { Accept: 'text/csv' } }],
  'a POST without a body': ['POST', '/echo'],
  'an object': ['POST', '/echo', { body: { name: 'Zoë' } }],
  'the number 0': ['PUT', '/echo', { body: 0 }],
  'a string': ['PATCH', '/echo', { body: 'Zoë' }],
  'an empty string': ['POST', '/echo', { body: '' }],
  'a body on DELETE': ['DELETE', '/echo', { body: [1] }],
  'a Content-Type of its own': ['POST', '/echo', { body: {}, headers: { 'Content-Type': 'application/ld+json' } }],
  HttpParams: ['POST', '/echo', { body: new HttpParams({ fromObject: { a: 'b c' } }) }],
  URLSearchParams: ['POST', '/echo', { body: new URLSearchParams({ a: 'b c' }) }],
  'bytes to send': ['POST', '/echo', { body: new Uint8Array([0, 255]).buffer }],
  'a Blob to send': ['POST', '/echo', { body: new Blob(['abc'], { type: 'text/csv' }) }],
  'a Blob without a type': ['POST', '/echo', { body: new Blob(['abc']) }],
  FormData: ['POST', '/echo', { body: form() }],
};

/** All that a service could see of a request, as plain data. Of a run of progress events, only the last is kept. */
export async function observe(
  http: HttpClient,
  [method, url, options]: TestRequest,
): Promise<Record<string, unknown>[]> {
  const seen: (HttpEvent<unknown> | HttpErrorResponse)[] = [];
  await new Promise<void>((complete) =>
    http.request(method, url, { ...options, observe: 'events' }).subscribe({
      next: (event) => seen.push(event),
      error: (error) => (seen.push(error), complete()),
      complete,
    }),
  );
  const isProgress = (type: unknown) =>
    type === HttpEventType.UploadProgress || type === HttpEventType.DownloadProgress;
  const kept = seen.filter(({ type }, index) => !isProgress(type) || seen[index + 1]?.type !== type);
  return Promise.all(kept.map(describe));
}

async function describe(event: HttpEvent<unknown> | HttpErrorResponse): Promise<Record<string, unknown>> {
  if (!(event instanceof HttpResponseBase)) return { ...event, type: HttpEventType[event.type] };
  const { status, ok } = event;
  if (event instanceof HttpErrorResponse && status === 0) {
    // Each backend has a cause of its own kind, but for a timeout.
    return { type: event.name, status, ok, timedOut: event.error?.name === 'TimeoutError' };
  }
  const headers = ['content-type', 'x-many'].map((name) => event.headers.getAll(name));
  const head = { status, ok, statusText: event.statusText, url: event.url, headers };
  if (!(event instanceof HttpErrorResponse)) {
    return { type: HttpEventType[event.type], ...head, body: 'body' in event ? await contentOf(event.body) : null };
  }
  const unparsed = status === 200 && (event.error.error ?? event.error).name;
  return { type: event.name, ...head, message: event.message, body: unparsed || (await contentOf(event.error)) };
}

async function contentOf(body: unknown): Promise<unknown> {
  if (body instanceof Blob) return { type: body.type, blob: await contentOf(await body.arrayBuffer()) };
  const isBuffer = Object.prototype.toString.call(body) === '[object ArrayBuffer]';
  return isBuffer ? { bytes: [...new Uint8Array(body as ArrayBuffer)] } : body;
}
