import { Subscription, type Observer, type Subscriber, type TeardownLogic, type Unsubscribable } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { letGo } from './let-go.js';
import { reportUnhandled } from './report-unhandled.js';

/**
 * Passes a source's notifications on to `out`; a stage overrides the ones that it acts on.
 *
 * RxJS takes it for a Subscriber by its shape, so it is linked to `out` from the start: an unsubscribe during a
 * synchronous event reaches the transport before anything is sent. It has a quarter of a Subscriber's size, and
 * every call has several. Its fields are not `#private`, which V8 sets slowly in a class with many subclasses.
 */
export class Relay<Out = CallEvent> implements Observer<CallEvent> {
  closed: boolean;
  private stopped: boolean;
  /** The stage further in. Most relays have nothing else to let go of. */
  private inner: Unsubscribable | undefined = undefined;
  private others: Subscription | undefined = undefined;

  constructor(protected readonly out: Subscriber<Out>) {
    this.closed = this.stopped = out.closed;
    out.add(this);
  }

  next(event: CallEvent): void {
    if (!this.stopped) this.onNext(event);
  }

  error(error: unknown): void {
    if (this.stopped) return;
    this.stopped = true;
    try {
      this.onError(error);
    } catch (thrown) {
      reportUnhandled(thrown);
    }
    this.unsubscribe();
  }

  complete(): void {
    if (this.stopped) return;
    this.stopped = true;
    try {
      this.onComplete();
    } catch (thrown) {
      reportUnhandled(thrown);
    }
  }

  add(teardown: TeardownLogic): void {
    if (!teardown || teardown === this || teardown === this.inner) return;
    if (this.closed) Subscription.EMPTY.add(teardown);
    else if (!this.inner && typeof teardown === 'object') this.inner = teardown;
    else (this.others ??= new Subscription()).add(teardown);
  }

  remove(teardown: Exclude<TeardownLogic, void>): void {
    this.others?.remove(teardown);
  }

  unsubscribe(): void {
    if (this.closed) return;
    this.closed = this.stopped = true;
    letGo(this.inner);
    letGo(this.others);
    this.inner = undefined;
    this.teardown();
  }

  protected onNext(event: CallEvent): void {
    // A relay that changes the type of its values overrides this.
    this.out.next(event as Out);
  }

  protected onError(error: unknown): void {
    this.out.error(error);
  }

  protected onComplete(): void {
    this.out.complete();
    this.unsubscribe();
  }

  /** Runs once: on completion, on an error or on unsubscription. */
  protected teardown(): void {
    // Most stages hold nothing.
  }
}
