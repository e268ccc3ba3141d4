import { collectBody } from '../call/collect-body.js';
import { placing, type FeatureHost } from '../call/feature.js';
import { guardInterceptor } from '../call/guard-interceptor.js';
import { chain, type Handler, type Interceptor } from '../call/interceptor.js';
import { startAfresh } from '../call/start-afresh.js';
import { limitAttempt } from '../exchange/limit-attempt.js';
import { runExchange } from '../exchange/run-exchange.js';
import type { Transport, TransportWatcher } from '../exchange/transport.js';
import { authenticate, type Lender } from '../features/auth/authenticate.js';
import { dispatch } from '../features/dispatcher/dispatch.js';
import type { Dispatcher } from '../features/dispatcher/dispatcher.js';
import { retry } from '../features/retry/retry.js';
import { assembly } from './assembly.js';
import type { ClientOptions } from './client-options.js';

/** What the stages need from their client. */
export interface PipelineParts extends Pick<FeatureHost, 'background'> {
  readonly dispatcher: Dispatcher;
  readonly transport: Transport;
  readonly lend: Lender;
}

/** A Call puts its cancellation, its total timeout and its operators between these two. */
export interface Pipeline {
  readonly around: Interceptor | undefined;
  readonly handler: Handler;
}

/** The stages, outermost first. `at` gives those that features have for a place. */
export function buildPipeline(options: ClientOptions, parts: PipelineParts): Pipeline {
  const { transport, lend } = parts;
  const { interceptors = [], networkInterceptors = [], features = [], cookies } = options;
  const needed = [...assembly.features(options), ...(transport.features ?? []), ...features];
  const host: FeatureHost & PipelineParts = { ...parts, cookies, networkInterceptors };
  const at = placing(
    needed.filter(({ name }) => !transport.handles?.some((handled) => handled === name)),
    host,
  );
  const watcher = features.findLast((feature): feature is TransportWatcher => 'watch' in feature);
  const around = at('call');
  const stages = [
    // Once per subscription.
    ...[...interceptors, ...at('intercept')].map(guardInterceptor),
    startAfresh,
    retry,
    // Once per try.
    ...at('try'),
    collectBody,
    ...at('redirects'),
    // Once per hop, and again after a wait in the queue if there is a token or a cookie to bring up to date.
    dispatch(host, (request) => Boolean(request.options.auth || cookies), [
      authenticate(lend),
      // Once per request. A cache hit turns back here, without a slot.
      ...at('cookies'),
      ...at('cache'),
      ...at('request'),
      ...at('decompression'),
    ]),
    // Once per exchange, in its slot.
    ...at('slot'),
    limitAttempt,
    ...networkInterceptors.map(guardInterceptor),
    ...at('exchange'),
  ];
  return {
    around: around.length > 0 ? (request, next) => chain(around, next)(request) : undefined,
    handler: chain(stages, runExchange(watcher?.watch(transport) ?? transport)),
  };
}
