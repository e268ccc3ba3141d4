import { context } from '@opentelemetry/api';
import { Observable, type Subscriber } from 'rxjs';
import type { Interceptor } from '../call/interceptor.js';
import { Relay } from '../call/relay.js';
import type { CallError } from '../errors/call-error.js';
import type { CallEvent } from '../messages/call-event.js';
import { failureOf } from './conventions.js';
import type { ExchangeSpan } from './exchange-span.js';
import { contextOf, scopeOf, withScope, type Scope } from './scope.js';

/** Tells a try's exchanges what no transport knows: that a timeout stopped one, or that its body was refused. */
export const traceTry: Interceptor = (request, next) =>
  new Observable((out) => {
    const call = scopeOf(request)?.call;
    if (!call) return next(request).subscribe(out);
    const scope = { call };
    const relay = new TryRelay(out, scope);
    call.moveOn();
    return context.with(contextOf(scope), () => next(withScope(request, scope)).subscribe(relay));
  });

class TryRelay extends Relay {
  /** The exchange whose response is the try's. */
  #last: ExchangeSpan | undefined;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly scope: Scope,
  ) {
    super(out);
  }

  protected override onNext(event: CallEvent): void {
    const { scope } = this;
    if (event.type === 'headers') {
      scope.call.moveOn();
      (this.#last = scope.answered)?.hold();
    } else if (event.type === 'response') {
      scope.call.sends = 0;
      this.#last?.release();
    }
    this.out.next(event);
  }

  protected override onError(error: unknown): void {
    const { scope } = this;
    // An exchange judges its own status.
    if ((error as Partial<CallError> | undefined)?.kind !== 'status') scope.failure = failureOf(error);
    scope.call.moveOn();
    this.#last?.release(scope.failure);
    super.onError(error);
  }

  protected override teardown(): void {
    this.#last?.release();
  }
}
