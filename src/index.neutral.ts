import { installAssembly } from './client/assembly.js';
import { webAssembly } from './client/web-assembly.js';
import { holdingRequests } from './features/request-scope/holding-requests.js';
import { runtimeName } from './runtime/runtime-name.js';
import { installRuntime } from './runtime/runtime.js';
import { installSharedTimer } from './runtime/timer.js';
import { afterInAnyRequest } from './runtime/workerd/leases.js';
import { workerdRuntime } from './runtime/workerd/workerd-runtime.js';
import { runtimeTransport } from './transports/fetch/fetch-transport.js';

// A neutral bundle may be run anywhere, so only the runtime itself can tell which it is.
const web = webAssembly(runtimeTransport());
if (runtimeName() === 'workerd') {
  installRuntime(workerdRuntime);
  installSharedTimer(afterInAnyRequest);
  installAssembly({ ...web, features: (options) => [...web.features(options), holdingRequests] });
} else {
  installAssembly(web);
}

export * from './api.js';
export { sse } from './operators/sse.js';
export { eventSource } from './transfers/event-source.js';
