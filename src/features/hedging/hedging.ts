import { defer } from 'rxjs';
import type { StatefulFeature } from '../../call/feature.js';
import type { Interceptor } from '../../call/interceptor.js';
import { Origins } from '../../call/origins.js';
import { checkOptions, type Rule } from '../../errors/check-options.js';
import { AnswerTimes } from './answer-times.js';
import { copyOf, hedge, HEDGED, isSafeToHedge } from './hedge.js';

/** How much hedging may add. */
export interface HedgingOptions {
  /** The hedges that each good answer earns, up to 1. Default: 0.09, so at most 9% more requests. */
  ratio?: number;
}

/** What hedging has learnt of an origin. */
export interface HedgingState {
  readonly origin: string;
  /** How long a request may go unanswered before it is sent again, in ms. Absent until ten have been answered. */
  readonly delay: number | undefined;
  /** How many have been sent again so far. */
  readonly hedges: number;
  /** How many of those copies answered first. */
  readonly wins: number;
}

const aShare: Rule = ['a number above 0, up to 1', (value) => typeof value === 'number' && value > 0 && value <= 1];

/**
 * Sends a request that only reads once more if it is slow for its origin, and takes the first answer. The other is
 * cancelled.
 *
 * @example new Client({ features: [hedging()] })
 */
export function hedging(options: HedgingOptions = {}): StatefulFeature<HedgingState> {
  checkOptions('hedging', options, { ratio: aShare });
  const { ratio = 0.09 } = options;
  const origins = new Origins<HedgingState, AnswerTimes>((origin) => new AnswerTimes(origin, ratio));

  const stage: Interceptor = (request, next) => {
    if (!isSafeToHedge(request) || request.context[HEDGED]) return next(request);
    const { origin } = request.target;
    return hedge(next(request), {
      delay: () => origins.find(origin)?.delay,
      again() {
        const times = origins.of(origin);
        if (!times.spend()) return undefined;
        origins.announce(times);
        return defer(() => next(copyOf(request)));
      },
      answered(ms, byHedge) {
        const times = origins.of(origin);
        if (byHedge) times.wins++;
        if (times.note(ms) || byHedge) origins.announce(times);
      },
    });
  };

  return { name: 'hedging', rank: 20, state$: origins.state$, stages: () => ({ request: stage }) };
}
