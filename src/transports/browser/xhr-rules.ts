/** Set in a request's `context`, it asks for the download's progress alone, which needs no CORS preflight. */
export const UNWATCHED = /* @__PURE__ */ Symbol.for('rxcall.unwatched');

/** The settings that XHR can match, besides those that are off. */
const XHR_HAS =
  /^(credentials=(include|same-origin)|mode=cors|priority=auto|cacheMode=default|redirects=true|integrity=|referrerPolicy=)$/;

/** Whether XHR can do as this setting asks. */
export function xhrHas([name, value]: [string, unknown]): boolean {
  // An empty `referrer` asks for none.
  return (!value && value !== '') || XHR_HAS.test(`${name}=${value as string}`);
}
