/** Set in a request's `context`, it asks for the download's progress alone, which needs no CORS preflight. */
export const UNWATCHED = /* @__PURE__ */ Symbol.for('rxcall.unwatched');

/** In a request's `context`, a `TakeBlob`. It asks for XHR, which can keep a Blob out of the page's memory. */
export const TAKE_BLOB = /* @__PURE__ */ Symbol.for('rxcall.blob');

/** Is offered the response's body. If it takes that, the exchange gets none of the bytes. */
export type TakeBlob = (body: Blob, status: number) => boolean;

/** The settings that XHR can match, besides those that are off. */
const XHR_HAS =
  /^(credentials=(include|same-origin)|mode=cors|priority=auto|cacheMode=default|redirects=true|integrity=|referrerPolicy=)$/;

/** Whether XHR can do as this setting asks. */
export function xhrHas([name, value]: [string, unknown]): boolean {
  // An empty `referrer` asks for none.
  return (!value && value !== '') || XHR_HAS.test(`${name}=${value as string}`);
}
