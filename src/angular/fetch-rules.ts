import { PAGE } from '../transports/browser/page-abilities.js';

/** Whether fetch and XHR follow a page's rules here. */
export function isBrowser(): boolean {
  return typeof XMLHttpRequest === 'function';
}

/** Fetch drops these from Angular's requests, where the client would refuse the request, or send them. */
export function isDropped(name: string, value = ''): boolean {
  return (isBrowser() ? PAGE.forbiddenHeaders : /^host:/i)?.test(`${name}:${value}`) === true;
}
