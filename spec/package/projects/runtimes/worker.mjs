import { env } from 'cloudflare:workers';
import { adaptivePacing, bearerAuth, Client, Dispatcher, sharedGets, text } from 'rxcall';
import { firstValueFrom } from 'rxjs';
import { makeCalls } from './calls.mjs';

const make = (options) => new Client({ baseUrl: env.API_URL, ...options });
const refresh = (client) => firstValueFrom(client.post('token').pipe(text()));
const sharing = sharedGets();
let joined = 0;
sharing.state$.subscribe((state) => (joined = state.joined));

const clients = {
  plain: make(),
  single: make({ dispatcher: new Dispatcher({ maxConcurrent: 1 }) }),
  streaming: make({ dispatcher: new Dispatcher({ maxConcurrent: 1 }) }),
  paced: make({ dispatcher: new Dispatcher({ rate: { calls: 5, perMs: 50 } }) }),
  refreshing: make({ auth: bearerAuth({ token: 'old', refresh }) }),
  adaptive: make({ features: [adaptivePacing()] }),
  sharing: make({ features: [sharing] }),
};

const routes = {
  calls: async (client) => Response.json(await makeCalls(client)),
  /** Passes the request's body on, and the answer's back, both as streams. */
  async relay(client, path, { body }) {
    return new Response((await client.post(path, { body, stream: true }).execute()).stream());
  },
  get: async (client, path) => new Response((await client.get(path).execute()).text()),
  /** Answers with a streamed body unread, which holds its slot. */
  async drop(client, path) {
    await client.get(path, { stream: true, holdSlot: true }).execute();
    return new Response('dropped');
  },
  /** Answers when it is told to, whatever has become of its call. */
  async leave(client, path) {
    client.get(path).subscribe({ error() {} });
    await fetch(`${env.API_URL}/leave`);
    return new Response('left');
  },
  cancel(client) {
    client.cancelAll();
    return new Response('done');
  },
  state: async (client) => Response.json(await firstValueFrom(client.dispatcher.state$)),
  joined: () => Response.json(joined),
  reload: (client) => client.get('echo', { cacheMode: 'reload' }).execute(),
};

export default {
  async fetch(request) {
    const [, route, name, path] = new URL(request.url).pathname.split('/');
    try {
      return await routes[route](clients[name], path, request);
    } catch (error) {
      return new Response(`${error.kind}: ${error.message}`, { status: 500 });
    }
  },
};
