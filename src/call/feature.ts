import type { Observable } from 'rxjs';
import type { CallRequest } from '../messages/call-request.js';
import type { Background } from './background.js';
import type { Interceptor } from './interceptor.js';

/** @internal Where a feature's stage may stand. `client/pipeline.ts` shows what is around each. */
export type Place =
  'call' | 'intercept' | 'try' | 'redirects' | 'cookies' | 'cache' | 'request' | 'decompression' | 'slot' | 'exchange';

/** @internal What a feature may need of a client that has it. */
export interface FeatureHost extends Route {
  readonly background: Background;
  /** A feature may set this in `stages`. */
  gate?: Gate;
}

/** @internal What carries a client's requests, and may tell a server who asks where the request does not. */
export interface Route {
  readonly transport: object;
  readonly dispatcher: object;
  readonly cookies: unknown;
  readonly networkInterceptors: readonly Interceptor[];
}

/** @internal Keeps a host's exchanges in the dispatcher's queue, where they hold no slot. */
export interface Gate {
  /** How long until this may start, in ms. It is asked again then, and whenever one of the host's exchanges ends. */
  wait(request: CallRequest): number;
  /** It has been given its slot. */
  pass(request: CallRequest): void;
}

/** Something that a client does only if it is listed in `features`. It knows its own place among the stages. */
export interface Feature {
  /** A client has one feature of each name: in `extend()`, a later one replaces the earlier. */
  readonly name: string;
  /** @internal In a place that features share, the lower is further out, and then the name decides. Default: 0. */
  readonly rank?: number;
  /** @internal Asked once by each client. State that is made outside this is shared by all of them. */
  stages(host: FeatureHost): Partial<Record<Place, Interceptor>>;
}

/** A feature that keeps a state for each origin. */
export interface StatefulFeature<State> extends Feature {
  /** The state of each origin that it knows, then each change. */
  readonly state$: Observable<State>;
}

/** @internal Gives the stages that these features have for a place, outermost first. */
export function placing(features: readonly Feature[], host: FeatureHost): (place: Place) => Interceptor[] {
  const stages = [...new Map(features.map((feature) => [feature.name, feature])).values()]
    .sort((first, second) => (first.rank ?? 0) - (second.rank ?? 0) || (first.name < second.name ? -1 : 1))
    .map((feature) => feature.stages(host));
  return (place) => stages.flatMap((each) => each[place] ?? []);
}
