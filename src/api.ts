// What `rxcall` exports on every platform. Each entry file adds `sse` and `eventSource`.

export { Client } from './client/client.js';
export type { ClientOptions } from './client/client-options.js';
export type { KeepAliveOptions, Lookup, NodeOptions, Pem, TlsOptions } from './transports/node/node-options.js';

export { Call, type CallCallbacks, type CallPipe } from './call/call.js';
export type {
  CallEvent,
  DownloadProgressEvent,
  HeadersEvent,
  PartProgress,
  QueuedEvent,
  Redirect,
  RedirectEvent,
  RetryEvent,
  StartEvent,
  UploadProgressEvent,
} from './messages/call-event.js';
export { CallRequest, type CallInit, type CallRequestInit } from './messages/call-request.js';
export type { CallRequestBuilder } from './messages/call-request-builder.js';
export { CallResponse, type CallResponseInit } from './messages/call-response.js';
export type { Certificate, Handshake, Timings } from './messages/connection-info.js';
export type { Feature, StatefulFeature } from './call/feature.js';
export type { Handler, Interceptor } from './call/interceptor.js';
export type {
  CacheMode,
  CallContext,
  FetchOptions,
  ProxySetting,
  RedirectOptions,
  RequestOptions,
  ResolvedOptions,
  RetryOptions,
  SharedOptions,
  Timeouts,
} from './messages/request-options.js';
export type { Exchange, ExchangeControl, OutgoingBody, ResponseHead, Transport } from './exchange/transport.js';

export { fetchTransport, type FetchTransportOptions } from './transports/fetch/fetch-transport.js';
export { toFetch } from './client/to-fetch/to-fetch.js';

export { CallHeaders, type CallHeadersInit, type HeaderValue } from './http/call-headers.js';
export type { Fields, FieldValue } from './http/fields.js';
export { Status } from './http/status.js';

export type { RequestBody } from './body/body.js';
export type { BodyOptions } from './body/body-of.js';
export type { Chunk, ChunkSource } from './body/chunk-source.js';
export { part, type PartOptions } from './body/part.js';
export type { BodyContent, FormDataStream } from './body/to-body.js';

export { CallError, type CallErrorDetails, type CallErrorKind } from './errors/call-error.js';
export { CallTimeoutError, type TimeoutPhase } from './errors/call-timeout-error.js';
export { StatusError } from './errors/status-error.js';

export {
  Dispatcher,
  type DispatcherLimits,
  type DispatcherOptions,
  type DispatcherState,
  type Limiter,
} from './features/dispatcher/dispatcher.js';
export type { Rate } from './features/dispatcher/rate-window.js';

export { adaptivePacing, type AdaptivePacingOptions, type PacingState } from './features/pacing/adaptive-pacing.js';
export { retryBudget, type RetryBudgetOptions, type RetryBudgetState } from './features/retry-budget/retry-budget.js';
export { hedging, type HedgingOptions, type HedgingState } from './features/hedging/hedging.js';
export { hedgeCall } from './features/hedging/hedge-call.js';
export {
  circuitBreaker,
  type CircuitBreakerOptions,
  type CircuitState,
} from './features/circuit-breaker/circuit-breaker.js';
export { sharedGets, type SharedGetsState } from './features/shared-gets/shared-gets.js';

export type { Authenticator, Unauthorized } from './features/auth/authenticator.js';
export type { Challenge } from './features/auth/challenges.js';
export { basicAuth } from './features/auth/basic-auth.js';
export { bearerAuth, type BearerAuthOptions } from './features/auth/bearer-auth.js';
export { logCalls, type LogCallsOptions } from './features/logging/log-calls.js';

export { bytes } from './operators/bytes.js';
export { chunks } from './operators/chunks.js';
export type { ServerSentEvent } from './operators/event-reader.js';
export { lines } from './operators/lines.js';
export { ndjson, type NdjsonOptions } from './operators/ndjson.js';
export type { EachOptions } from './operators/paced.js';
export type { ItemOptions } from './operators/read-items.js';
export type { CallOperator } from './call/call-operator.js';
export { intercept } from './operators/intercept.js';
export { json } from './operators/json.js';
export { progress, type Progress } from './operators/progress.js';
export { response } from './operators/response.js';
export { retryCall } from './features/retry/retry-call.js';
export type { Schema, SchemaIssue, SchemaResult } from './operators/schema.js';
export type { Pace } from './operators/speedometer.js';
export { text } from './operators/text.js';
export { timeoutCall } from './operators/timeout-call.js';

export {
  combineProgress,
  type CombineProgressOptions,
  type BatchProgress,
  type CallProgress,
} from './transfers/combine-progress.js';
export type { EventSourceOptions, ReconnectOptions } from './transfers/event-source.js';
export { paginate, type NextPage, type PaginateOptions } from './transfers/paginate.js';
export { resumableUpload, terminateUpload, type ResumableUploadOptions } from './transfers/resumable-upload.js';
export type { TransferOptions } from './transfers/transfer-options.js';
export type { FileBody, UploadSource } from './body/upload-source.js';
