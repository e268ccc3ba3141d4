import { Client, type ClientOptions } from 'rxcall';
import type { CookieJar } from 'rxcall/node';
import { MockTransport } from 'rxcall/testing';

/** A client whose every request is answered at once: it sets what `x-set` asks for, and echoes the Cookie header. */
export function visitor(cookies: CookieJar, options: ClientOptions = {}) {
  const transport = new MockTransport({
    onRequest: (exchange) => {
      const { headers } = exchange.request;
      exchange.respond({ headers: { 'set-cookie': headers.getAll('x-set') }, body: headers.get('cookie') });
    },
  });
  const client = new Client({ cookies, transport, ...options });
  const call = (url: string, ...setCookie: string[]) => client.get(url, { headers: { 'x-set': setCookie } });
  const visit = async (url: string, ...setCookie: string[]) => (await call(url, ...setCookie).execute()).text();
  return { client, call, visit };
}
