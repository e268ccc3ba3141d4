import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallResponse } from '../messages/call-response.js';
import { Relay } from '../call/relay.js';

/** Drops all events but the Response, and gives what `read` makes of that. If it throws, the Response is closed. */
export function mapResponse<T>(read: (response: CallResponse) => T): OperatorFunction<CallEvent, T> {
  return (source) => new Observable((out) => source.subscribe(new ResponseMapper(out, read)));
}

class ResponseMapper<T> extends Relay<T> {
  constructor(
    out: Subscriber<T>,
    private readonly read: (response: CallResponse) => T,
  ) {
    super(out);
  }

  protected override onNext(event: CallEvent): void {
    if (event.type !== 'response') return;
    let value: T;
    try {
      value = this.read(event);
    } catch (error) {
      event.close();
      return this.error(error);
    }
    this.out.next(value);
  }
}
