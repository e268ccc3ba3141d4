import { Observable, type Subscriber } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallResponse } from '../messages/call-response.js';
import { Relay } from './relay.js';

/** What to do with a Response: pass on this one, or carry on with these events in its place. */
export type ResponseHandler = (response: CallResponse) => CallResponse | Observable<CallEvent>;

/** Passes events on, but hands the Response to `handle`. If that throws, the Response is closed. */
export function onResponse(source: Observable<CallEvent>, handle: ResponseHandler): Observable<CallEvent> {
  return new Observable((out) => source.subscribe(new ResponseRelay(out, handle)));
}

class ResponseRelay extends Relay {
  #replaced = false;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly handle: ResponseHandler,
  ) {
    super(out);
  }

  protected override onNext(event: CallEvent): void {
    if (event.type !== 'response') return this.out.next(event);
    let result;
    try {
      result = this.handle(event);
    } catch (error) {
      this.error(error);
      return event.close();
    }
    if (!(result instanceof Observable)) return this.out.next(result);
    this.#replaced = true;
    result.subscribe(this.out);
  }

  protected override onComplete(): void {
    if (!this.#replaced) this.out.complete();
    this.unsubscribe();
  }
}
