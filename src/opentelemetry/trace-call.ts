import { context } from '@opentelemetry/api';
import { Observable, type Subscriber } from 'rxjs';
import type { Interceptor } from '../call/interceptor.js';
import { Relay } from '../call/relay.js';
import type { CallEvent } from '../messages/call-event.js';
import { CallSpan } from './call-span.js';
import { contextOf, withScope } from './scope.js';

/** Gives each subscription its span. */
export const traceCall: Interceptor = (request, next) =>
  new Observable((out) => {
    const scope = { call: new CallSpan(request) };
    const relay = new CallRelay(out, scope.call);
    context.with(contextOf(scope), () => next(withScope(request, scope)).subscribe(relay));
  });

/** It notifies in the subscriber's context, so that the next call of a `concatMap` is no child of this one. */
class CallRelay extends Relay {
  constructor(
    out: Subscriber<CallEvent>,
    private readonly call: CallSpan,
  ) {
    super(out);
    if (this.closed) call.leave();
  }

  protected override onNext(event: CallEvent): void {
    const { call } = this;
    const pass = (): void => context.with(call.parent, () => this.out.next(event));
    if (event.type === 'response') call.answer(event);
    if (event.type === 'retry') call.mayWait('retry', pass);
    else pass();
  }

  protected override onError(error: unknown): void {
    this.call.fail(error);
    context.with(this.call.parent, () => super.onError(error));
  }

  protected override onComplete(): void {
    context.with(this.call.parent, () => super.onComplete());
  }

  protected override teardown(): void {
    this.call.leave();
  }
}
