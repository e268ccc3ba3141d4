import type { Background } from './background.js';
import type { Interceptor } from './interceptor.js';

/** @internal Where a feature's stage may stand. `client/pipeline.ts` shows what is around each. */
export type Place =
  'call' | 'intercept' | 'try' | 'redirects' | 'cookies' | 'cache' | 'request' | 'decompression' | 'slot' | 'exchange';

/** @internal What a feature may need of a client that has it. */
export interface FeatureHost {
  readonly background: Background;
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

/** @internal Gives the stages that these features have for a place, outermost first. */
export function placing(features: readonly Feature[], host: FeatureHost): (place: Place) => Interceptor[] {
  const stages = [...new Map(features.map((feature) => [feature.name, feature])).values()]
    .sort((first, second) => (first.rank ?? 0) - (second.rank ?? 0) || (first.name < second.name ? -1 : 1))
    .map((feature) => feature.stages(host));
  return (place) => stages.flatMap((each) => each[place] ?? []);
}
