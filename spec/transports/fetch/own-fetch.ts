import { Agent } from 'undici';
import { cleanUpLater } from '../../support/index.js';

/** Node's fetch, on connections that end with the test. */
export function ownFetch() {
  const dispatcher = new Agent();
  cleanUpLater(() => dispatcher.destroy());
  return (input: string | Request, init?: RequestInit) => fetch(input, { ...init, dispatcher } as RequestInit);
}
