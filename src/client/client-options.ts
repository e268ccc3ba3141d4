import type { Feature } from '../call/feature.js';
import type { Interceptor } from '../call/interceptor.js';
import { invalid } from '../errors/call-error.js';
import { refuseOptions } from '../exchange/abilities.js';
import { toTimeouts } from '../messages/merge-options.js';
import type { SharedOptions } from '../messages/request-options.js';
import { SHARED_RULES } from '../messages/request-rules.js';
import type { Transport } from '../exchange/transport.js';
import { Dispatcher } from '../features/dispatcher/dispatcher.js';
import {
  aFunction,
  anything,
  checkOptions,
  having,
  listOf,
  withoutUndefined,
  type Rules,
} from '../errors/check-options.js';
import { CallHeaders, type CallHeadersInit } from '../http/call-headers.js';
import { listFields, type Fields } from '../http/fields.js';
import { aUrl } from '../http/url.js';
import type { NodeOptions } from '../transports/node/node-options.js';
import { assembly } from './assembly.js';

/** What a Client is made from. */
export interface ClientOptions extends SharedOptions, NodeOptions {
  /** Its path is kept, with or without slashes at the joint. An absolute URL replaces it. */
  baseUrl?: string | URL;
  /** Defaults for each request. With a `baseUrl`, Authorization and Cookie go to its origin only. */
  headers?: CallHeadersInit;
  /** Defaults for each request. With a `baseUrl`, they go to its origin only. */
  query?: Fields;
  /** Run once per subscription, outermost first, and see an error status as an error. */
  interceptors?: readonly Interceptor[];
  /** Run once per exchange, in its slot, and see every response with its body unread. */
  networkInterceptors?: readonly Interceptor[];
  /** Opt-in features, such as `circuitBreaker()`, in any order. `extend()` keeps them, with their state. */
  features?: readonly Feature[];
  /** Clients may share one. Default: `new Dispatcher()`. */
  dispatcher?: Dispatcher;
  /** A seam for tests and other runtimes. Default: the runtime's own. */
  transport?: Transport;
}

const RULES: Rules = {
  baseUrl: aUrl,
  headers: anything,
  query: anything,
  ...SHARED_RULES,
  interceptors: listOf(aFunction),
  networkInterceptors: listOf(aFunction),
  features: listOf(having('stages', 'a feature, such as circuitBreaker()')),
  dispatcher: ['a Dispatcher', (value) => value instanceof Dispatcher],
  transport: having('send', 'an object with a send method'),
};

/** Checks `changes`, and lays them over `base`: `headers`, `query` and `timeout` merge, and lists are appended. */
export function extendOptions(base: ClientOptions, changes: ClientOptions): ClientOptions {
  checkOptions('Client', changes, { ...RULES, ...assembly.rules });
  const transport = changes.transport ?? base.transport;
  const abilities = transport?.abilities ?? assembly.abilities;
  if (abilities) refuseOptions(abilities, { ...base, ...withoutUndefined(changes) });
  const twice = changes.features?.find(({ name }, place, all) =>
    all.slice(0, place).some((other) => other.name === name),
  );
  if (twice) throw invalid(`Client option "features" has ${twice.name}() twice`);
  const query = listFields(changes.query ?? [], 'query');
  const inherited = listFields(base.query ?? [], 'query').filter(([name]) => !query.some(([other]) => other === name));
  return {
    ...base,
    ...withoutUndefined(changes),
    headers: new CallHeaders(base.headers).merge(changes.headers),
    // The values are checked as the client encodes them.
    query: [...inherited, ...query] as Fields,
    timeout: { ...toTimeouts(base.timeout), ...toTimeouts(changes.timeout) },
    features: [...(base.features ?? []), ...(changes.features ?? [])],
    interceptors: [...(base.interceptors ?? []), ...(changes.interceptors ?? [])],
    networkInterceptors: [...(base.networkInterceptors ?? []), ...(changes.networkInterceptors ?? [])],
  };
}
