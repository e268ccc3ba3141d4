import type { Observable, OperatorFunction } from 'rxjs';
import { installBodyServices } from './body/body-services.js';
import { adaptBody } from './body/node/adapt-body.js';
import { framePart } from './body/node/frame-part.js';
import { installAssembly } from './client/assembly.js';
import type { Client } from './client/client.js';
import { CallHeaders } from './http/call-headers.js';
import { guardCopies } from './http/node/guard-copies.js';
import type { CallEvent } from './messages/call-event.js';
import { CallRequest } from './messages/call-request.js';
import { CallResponse } from './messages/call-response.js';
import { nodeAssembly } from './node/node-assembly.js';
import type { ServerSentEvent } from './operators/event-reader.js';
import type { ItemOptions } from './operators/read-items.js';
import { lazy } from './runtime/node/lazy.js';
import { nodeRuntime } from './runtime/node/node-runtime.js';
import { inRealTime } from './runtime/node/real-time.js';
import { installRuntime } from './runtime/runtime.js';
import type { EventSourceOptions } from './transfers/event-source.js';

installRuntime(nodeRuntime);
installBodyServices({ framePart, adaptBody, inRealTime });
installAssembly(nodeAssembly);
for (const type of [CallRequest, CallResponse, CallHeaders]) guardCopies(type);

export * from './api.js';

// These two load their parser on first use. A bundler shakes it out instead.
const loadSse = lazy(() => require('./operators/sse.js') as typeof import('./operators/sse.js'));
const loadEventSource = lazy(
  () => require('./transfers/event-source.js') as typeof import('./transfers/event-source.js'),
);

/** Gives the server-sent events of one response. To go on across reconnections, use `eventSource`. */
export function sse<Result = ServerSentEvent>(
  options?: ItemOptions<ServerSentEvent, Result>,
): OperatorFunction<CallEvent, Result> {
  return loadSse().sse(options);
}

/** Gives server-sent events across reconnections, until a 204 or a status that a retry would not help. */
export function eventSource<Result = ServerSentEvent>(
  client: Client,
  url: string | URL,
  init?: EventSourceOptions<Result>,
): Observable<Result> {
  return loadEventSource().eventSource(client, url, init);
}
