import { tap } from 'rxjs';
import type { StatefulFeature } from '../../call/feature.js';
import type { Interceptor } from '../../call/interceptor.js';
import { Origins } from '../../call/origins.js';
import type { CallError } from '../../errors/call-error.js';
import { aNumber, anAmount, aPositiveCount, checkOptions, type Rule } from '../../errors/check-options.js';
import { StatusError } from '../../errors/status-error.js';
import type { CallRequest } from '../../messages/call-request.js';
import { Account } from './account.js';

/** How many retries an origin may get. */
export interface RetryBudgetOptions {
  /** The retries that each answer earns, unless it is a 429 or a 5xx. Default: 0.2. */
  ratio?: number;
  /** The most that can be saved up, and what an origin starts with. Default: 20. */
  reserve?: number;
}

/** The budget of an origin that has needed a retry. */
export interface RetryBudgetState {
  readonly origin: string;
  /** How many retries it could pay for now. */
  readonly retries: number;
  /** How many it has turned down so far. */
  readonly denied: number;
}

const aRatio: Rule = [anAmount[0], (value) => aNumber[1](value) && anAmount[1](value)];

/**
 * Keeps retries from multiplying an outage: they are paid for by the origin's good answers. A call that finds the
 * budget spent fails with the error that it has. It covers the `retry` option and `retryCall`.
 *
 * @example new Client({ retry: 2, features: [retryBudget()] })
 */
export function retryBudget(options: RetryBudgetOptions = {}): StatefulFeature<RetryBudgetState> {
  checkOptions('retryBudget', options, { ratio: aRatio, reserve: aPositiveCount });
  const { ratio = 0.2, reserve = 20 } = options;
  const accounts = new Origins<RetryBudgetState, Account>((origin) => new Account(origin, ratio, reserve));

  /** Pays for a retry after this error, or gives false. */
  const budget = (request: CallRequest, error: CallError): boolean => {
    // These cost the server no request.
    if (error.kind === 'limit' || error.request?.state.joined) return true;
    // A refusal that is paced is sent again only in its turn.
    if (error instanceof StatusError && error.response.state.paced) return true;
    const account = accounts.of((error.request ?? request).target.origin);
    const isPaid = account.withdraw();
    accounts.announce(account);
    return isPaid;
  };

  const enrol: Interceptor = (request, next) => {
    if (request.state.defaults) request.state.defaults.budget = budget;
    return next(request);
  };

  // In the slot, as a cache hit or a shared answer says nothing new of the server.
  const earn: Interceptor = (request, next) =>
    next(request).pipe(
      tap((event) => {
        if (event.type !== 'response' || event.status === 429 || event.status >= 500) return;
        const account = accounts.find(request.target.origin);
        if (account?.deposit()) accounts.announce(account);
      }),
    );

  return { name: 'retryBudget', state$: accounts.state$, stages: () => ({ try: enrol, slot: earn }) };
}
