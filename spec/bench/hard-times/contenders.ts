import { Agent } from 'node:http';
import { Client, type Feature } from 'rxcall';
import { tap } from 'rxjs';
import { cleanUpLater } from '../../support/index.js';

export interface Contender {
  readonly name: string;
  /** Gives whether the GET succeeded in the end. */
  get(url: string): Promise<boolean>;
  /** When each request left, by `performance.now()`, and its status if it got one. */
  readonly requests: { at: number; status?: number }[];
}

const succeeds = (call: Promise<unknown>) =>
  call.then(
    () => true,
    () => false,
  );

export function rxcall(retry: number, feature?: Feature): Contender {
  const requests: Contender['requests'] = [];
  const client = new Client({
    retry,
    features: feature && [feature],
    networkInterceptors: [
      (request, next) => {
        const noted: Contender['requests'][0] = { at: performance.now() };
        requests.push(noted);
        return next(request).pipe(tap((event) => event.type === 'response' && (noted.status = event.status)));
      },
    ],
  });
  cleanUpLater(() => client.close());
  return {
    name: feature ? `${feature.name}()` : 'plain rxcall',
    requests,
    get: (url) => succeeds(client.get(url).execute()),
  };
}

/** With as many connections as rxcall has by default. */
export async function got(limit: number): Promise<Contender> {
  const requests: Contender['requests'] = [];
  const http = new Agent({ keepAlive: true, maxSockets: 16 });
  const beforeRequest = [() => void requests.push({ at: performance.now() })];
  const client = (await import('got')).default.extend({ retry: { limit }, agent: { http }, hooks: { beforeRequest } });
  cleanUpLater(() => http.destroy());
  return { name: 'got', requests, get: (url) => succeeds(client(url)) };
}

/** Runs an experiment for the feature, for plain rxcall and for got, in turn, and gives a row for each. */
export async function compare(
  retries: number,
  feature: Feature,
  experiment: (contender: Contender) => Promise<object>,
) {
  const rows = [];
  for (const contender of [rxcall(retries, feature), rxcall(retries), await got(retries)]) {
    rows.push({ client: contender.name, ...(await experiment(contender)) });
  }
  return rows;
}
