import type { Runtime } from '../runtime.js';
import { webRuntime } from '../web/web-runtime.js';
import { captureRequest } from './capture-request.js';
import { holdRequest } from './leases.js';

/** Cloudflare's runtime, where a module's client serves many requests, and each may use only its own I/O. */
export const workerdRuntime: Runtime = { ...webRuntime, captureContext: captureRequest, holdRequest };
