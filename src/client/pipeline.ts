import type { CallRequest } from '../messages/call-request.js';
import { guardInterceptor } from '../call/guard-interceptor.js';
import { chain, type Handler } from '../call/interceptor.js';
import type { Transport } from '../exchange/transport.js';
import type { Dispatcher } from '../features/dispatcher/dispatcher.js';
import { platform } from '../runtime/platform.js';
import { authenticate } from '../features/auth/authenticate.js';
import { checkStatus } from '../call/check-status.js';
import { collectBody } from '../call/collect-body.js';
import { dispatch } from '../features/dispatcher/dispatch.js';
import { limitAttempt } from '../exchange/limit-attempt.js';
import { retry } from '../features/retry/retry.js';
import { runExchange } from '../exchange/run-exchange.js';
import { startAfresh } from '../call/start-afresh.js';
import type { Background } from '../call/background.js';
import type { ClientOptions } from './client-options.js';
import type { Client } from './client.js';

/** What the stages need from their client. */
export interface PipelineParts {
  readonly dispatcher: Dispatcher;
  readonly transport: Transport;
  /** The client that gave this request its `auth`, without that. */
  readonly anonymous: (request: CallRequest) => Client;
  readonly background: Background;
}

/** The stages, outermost first. A Call adds cancellation, the total timeout and its operators around them. */
export function buildPipeline(options: ClientOptions, parts: PipelineParts): Handler {
  const { dispatcher, transport, anonymous, background } = parts;
  const { interceptors = [], networkInterceptors = [], cookies } = options;
  const { handles = [] } = transport;
  const { stages } = platform;
  return chain(
    [
      ...interceptors.map(guardInterceptor),
      startAfresh,
      retry,
      checkStatus,
      collectBody,
      !handles.includes('redirects') && stages?.redirects,
      authenticate(anonymous),
      cookies && stages?.sendCookies(cookies),
      stages?.cache(options, background),
      !handles.includes('decompression') && stages?.decompress,
      dispatch(dispatcher),
      cookies && stages?.keepCookies(cookies, background),
      limitAttempt,
      ...networkInterceptors.map(guardInterceptor),
    ],
    runExchange(transport),
  );
}
