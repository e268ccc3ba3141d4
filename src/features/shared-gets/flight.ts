import { defer, Observable, Subscription } from 'rxjs';
import type { Route } from '../../call/feature.js';
import type { CallEvent } from '../../messages/call-event.js';
import type { CallResponse } from '../../messages/call-response.js';
import { runtime } from '../../runtime/runtime.js';
import { opensSession, wasAltered } from './likeness.js';
import { errorFor, requestFor, type Passenger } from './passenger.js';
import { SplitBody } from './split-body.js';

/** One exchange, for as long as any of the calls that share it wants it. Calls may join until its head has come. */
export class Flight {
  readonly #passengers = new Set<Passenger>();
  readonly #exchange = new Subscription();
  /** What a latecomer is told first. `queued` makes it give up its slot, which this may be waiting for. */
  #stage: 'queued' | 'start' = 'queued';
  #answered = false;

  /** `onClosed` is called, perhaps more than once, when no more may join. */
  constructor(
    readonly first: Passenger,
    readonly route: Route,
    private readonly onClosed: () => void,
  ) {}

  join(passenger: Passenger): void {
    const { out, request } = passenger;
    this.#passengers.add(passenger);
    out.add(() => this.#leave(passenger));
    if (passenger.joined) out.next({ type: this.#stage, request });
  }

  depart(): void {
    const { request, next } = this.first;
    this.join(this.first);
    // Linked before it runs, so that an unsubscribe during a synchronous event reaches the transport.
    new Observable<CallEvent>((inner) => {
      this.#exchange.add(inner);
      next(request).subscribe(inner);
    }).subscribe({
      next: (event) => this.#onEvent(event),
      error: (error: unknown) => {
        this.#answered = true;
        this.onClosed();
        this.#each((passenger) => passenger.out.error(errorFor(passenger, error)));
      },
    });
  }

  #onEvent(event: CallEvent): void {
    const { first, route } = this;
    const isPersonal =
      (route.networkInterceptors.length > 0 && wasAltered(first.request, event.request)) ||
      (event.type === 'response' && opensSession(event, first.request, route));
    if (isPersonal) this.#disband();
    if (event.type === 'response') return this.#land(event);
    const { type } = event;
    if (type === 'queued' || type === 'start') this.#stage = type;
    this.#each((passenger) => {
      passenger.out.next(passenger === first ? event : { ...event, request: requestFor(passenger, event.request) });
    });
  }

  #land(response: CallResponse): void {
    this.#answered = true;
    this.onClosed();
    const passengers = [...this.#passengers];
    if (passengers.length === 0) return response.close();
    const split = passengers.length > 1 && response.streamed ? new SplitBody(response.open()) : undefined;
    const answers = passengers.map((passenger) => {
      const body = split?.branch(passenger) ?? response.state.body;
      return { ...passenger, answer: response.copy({ request: requestFor(passenger, response.request), body }) };
    });
    for (const { out, inContext, answer } of answers) {
      inContext(() => {
        if (out.closed) return answer.close();
        out.next(answer);
        out.complete();
      });
    }
    split?.start();
  }

  /** The answer is for the first alone, so each of the others sends its own request. */
  #disband(): void {
    this.onClosed();
    for (const passenger of [...this.#passengers]) {
      if (passenger === this.first || !this.#passengers.has(passenger)) continue;
      // At once, as `inContext` may take longer than the answer.
      this.#leave(passenger);
      passenger.inContext(() => defer(() => passenger.next(passenger.request)).subscribe(passenger.out));
    }
  }

  #leave(passenger: Passenger): void {
    if (!this.#passengers.delete(passenger)) return;
    // The exchange would end with the incoming request that began it.
    if (runtime.holdRequest && passenger === this.first && !this.#answered) this.#disband();
    if (this.#passengers.size > 0) return;
    this.onClosed();
    this.#exchange.unsubscribe();
  }

  /** One that joins meanwhile has been told already. */
  #each(work: (passenger: Passenger) => void): void {
    for (const passenger of [...this.#passengers]) passenger.inContext(() => work(passenger));
  }
}
