import { Observable, tap } from 'rxjs';
import type { Route, StatefulFeature } from '../../call/feature.js';
import type { Handler, Interceptor } from '../../call/interceptor.js';
import { Origins } from '../../call/origins.js';
import { SAFE_METHODS } from '../../http/methods.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallRequest } from '../../messages/call-request.js';
import { runtime } from '../../runtime/runtime.js';
import { Flight } from './flight.js';
import { keyOf, mayShare, travelAlike } from './likeness.js';
import { OpenFlights } from './open-flights.js';
import type { Passenger } from './passenger.js';

/** What sharing has saved an origin. */
export interface SharedGetsState {
  readonly origin: string;
  /** How many GETs have joined another's exchange so far. */
  readonly joined: number;
}

/**
 * Lets identical GETs that are in flight together share one exchange. Each caller gets its own events and Response,
 * and can leave without harm to the others. Nothing is shared between credentials.
 *
 * @example new Client({ features: [sharedGets()] })
 */
export function sharedGets(): StatefulFeature<SharedGetsState> {
  const origins = new Origins<SharedGetsState, { state: SharedGetsState }>((origin) => ({
    state: { origin, joined: 0 },
  }));
  const flights = new OpenFlights();

  function board(passenger: Passenger, route: Route): void {
    const { request } = passenger;
    const { origin } = request.target;
    const key = keyOf(request);
    const open = flights.find(request.target, key, (flight) =>
      travelAlike(flight.first.request, flight.route, request, route),
    );
    if (!open) {
      const flight: Flight = new Flight(passenger, route, () => flights.remove(request.target, key, flight));
      flights.add(request.target, key, flight);
      return flight.depart();
    }
    open.join({ ...passenger, joined: true });
    const record = origins.of(origin);
    record.state = { origin, joined: record.state.joined + 1 };
    origins.announce(record);
  }

  /** A GET that left before a write ended may bring what the write replaced. */
  function write(request: CallRequest, next: Handler): Observable<CallEvent> {
    const outdate = (): void => flights.outdate(request.target);
    const onEvent = (event: CallEvent): void => {
      if (event.type !== 'response') return;
      outdate();
      // RFC 9111 §4.4.
      for (const reference of [...event.headers.getAll('location'), ...event.headers.getAll('content-location')]) {
        if (URL.canParse(reference, event.url)) flights.outdate(new URL(reference, event.url));
      }
    };
    return next(request).pipe(tap({ subscribe: outdate, next: onEvent, error: outdate, unsubscribe: outdate }));
  }

  const sharing =
    (route: Route): Interceptor =>
    (request, next) => {
      if (!SAFE_METHODS.includes(request.method)) return write(request, next);
      if (!mayShare(request)) return next(request);
      return new Observable((out) => {
        if (!out.closed) board({ out, request, next, inContext: runtime.captureContext() }, route);
      });
    };

  // Inside auth and cookies, so that it sees the credentials that go out; outside hedging, whose copy must not join.
  return { name: 'sharedGets', rank: 10, state$: origins.state$, stages: (host) => ({ request: sharing(host) }) };
}
