import { Observable, type Subscriber } from 'rxjs';
import type { StatefulFeature } from '../../call/feature.js';
import type { Handler, Interceptor } from '../../call/interceptor.js';
import { Origins } from '../../call/origins.js';
import { Relay } from '../../call/relay.js';
import { CallError } from '../../errors/call-error.js';
import { aDuration, aPositiveCount, checkOptions } from '../../errors/check-options.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import { runtime, type InContext } from '../../runtime/runtime.js';
import { circuitOpen } from './circuit-open.js';
import { Circuit } from './circuit.js';

/** When a circuit opens, and how it closes again. */
export interface CircuitBreakerOptions {
  /** So many in a row open it: network errors, timeouts, and the statuses 500, 502, 503 and 504. Default: 10. */
  failures?: number;
  /** While it is open, one call is let through this often, in ms. A good answer closes it. Default: 2 s. */
  probeEvery?: number;
}

/** The circuit of an origin that has failed. */
export interface CircuitState {
  readonly origin: string;
  /** `half-open` while a probe is under way. */
  readonly circuit: 'closed' | 'open' | 'half-open';
}

const FAILING_STATUSES = [500, 502, 503, 504];

interface Breaker {
  readonly circuits: Origins<CircuitState, Circuit>;
  /** Those that wait in a dispatcher's queue, by origin. */
  readonly queued: Map<string, Set<Passage>>;
}

/**
 * Fails calls to an origin that keeps failing at once, with a `limit` error whose code is `ERR_CIRCUIT_OPEN`, and lets
 * one through now and then until it is back. The cache still answers what it can.
 *
 * @example new Client({ features: [circuitBreaker()] })
 */
export function circuitBreaker(options: CircuitBreakerOptions = {}): StatefulFeature<CircuitState> {
  checkOptions('circuitBreaker', options, { failures: aPositiveCount, probeEvery: aDuration });
  const { failures = 10, probeEvery = 2000 } = options;
  const breaker: Breaker = {
    circuits: new Origins((origin) => new Circuit(origin, { failures, probeEvery })),
    queued: new Map(),
  };
  const guard: Interceptor = (request, next) => new Observable((out) => new Passage(out, request, breaker).run(next));
  // Inside sharing and hedging, so that it counts each exchange once.
  return { name: 'circuitBreaker', rank: 30, state$: breaker.circuits.state$, stages: () => ({ request: guard }) };
}

/** One exchange's way through the breaker. */
class Passage extends Relay {
  readonly #origin: string;
  #isProbe = false;
  #started = false;
  #inContext: InContext | undefined;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly request: CallRequest,
    private readonly breaker: Breaker,
  ) {
    super(out);
    this.#origin = request.target.origin;
  }

  run(next: Handler): void {
    if (this.closed) return;
    const { circuits } = this.breaker;
    const circuit = circuits.find(this.#origin);
    if (circuit?.isOpen) {
      this.#isProbe = circuit.admit(this);
      if (!this.#isProbe) return this.out.error(circuitOpen(this.request, circuit.lastFailure));
      circuits.announce(circuit);
    }
    next(this.request).subscribe(this);
    // Not by the `queued` event, which a wait for a dispatcher's limiter does not show.
    if (!this.#started && !this.out.closed) this.#joinQueue();
  }

  protected override onNext(event: CallEvent): void {
    if (event.type === 'start' || event.type === 'response') {
      this.#started = true;
      this.#leaveQueue();
    }
    if (event.type === 'response' && event.status !== 429 && !event.state.paced) {
      this.#count(FAILING_STATUSES.includes(event.status) ? `status ${event.status}` : undefined);
      // A subscriber to the state may have cancelled the call.
      if (this.closed) return event.close();
    }
    this.out.next(event);
  }

  protected override onError(error: unknown): void {
    this.#leaveQueue();
    if (error instanceof CallError && (error.kind === 'network' || error.kind === 'timeout')) {
      this.#count(error.code ?? error.kind);
    }
    super.onError(error);
  }

  protected override teardown(): void {
    const { circuits } = this.breaker;
    this.#leaveQueue();
    const circuit = this.#isProbe ? circuits.find(this.#origin) : undefined;
    if (circuit?.release(this, this.#started)) circuits.announce(circuit);
  }

  #count(failure: string | undefined): void {
    const { circuits, queued } = this.breaker;
    const circuit = failure === undefined ? circuits.find(this.#origin) : circuits.of(this.#origin);
    if (!circuit?.count(failure, this.#isProbe)) return;
    const doomed = circuit.isOpen ? [...(queued.get(this.#origin) ?? [])] : [];
    circuits.announce(circuit);
    for (const each of doomed) each.#inContext?.(() => each.out.error(circuitOpen(each.request, circuit.lastFailure)));
  }

  #joinQueue(): void {
    const { queued } = this.breaker;
    this.#inContext = runtime.captureContext();
    queued.set(this.#origin, (queued.get(this.#origin) ?? new Set<Passage>()).add(this));
  }

  #leaveQueue(): void {
    const { queued } = this.breaker;
    if (!this.#inContext) return;
    this.#inContext = undefined;
    const others = queued.get(this.#origin);
    if (others?.delete(this) && others.size === 0) queued.delete(this.#origin);
  }
}
