import type { Subscription } from 'rxjs';
import { after } from '../../../runtime/timer.js';
import type { OpenSocket } from '../sockets/open-socket.js';
import type { Session } from './session.js';
import { notHttp2 } from './stream-failure.js';
import type { StreamExchange } from './stream-exchange.js';

/** What an Origin needs of its transport. */
export interface Connector {
  connect(signal: AbortSignal): Promise<OpenSocket>;
  /** Gives nothing if the server chose HTTP/1.1. */
  startSession(link: OpenSocket, onChange: () => void): Session | undefined;
  /** It has no session, and nobody waits. */
  forget(): void;
}

/** The calls of one route: they share one connect and one session, and wait here for a stream on it. */
export class Origin {
  #waiting: StreamExchange[] = [];
  #session: Session | undefined;
  #connecting: { readonly stopper: AbortController; readonly timer: Subscription | undefined } | undefined;
  /** Whether the wait is for a stream, which is not silence, or else for a connection. */
  #isQueue = false;
  #scheduled = false;

  constructor(private readonly connector: Connector) {}

  add(exchange: StreamExchange): void {
    // Those refused most go first, so that a server that takes a few streams a connection starves none.
    const { refused } = exchange;
    const place = refused > 0 ? this.#waiting.findIndex((other) => other.refused < refused) : -1;
    if (place < 0) this.#waiting.push(exchange);
    else this.#waiting.splice(place, 0, exchange);
    if (this.#isQueue) exchange.wait(true);
    this.#schedule();
  }

  remove(exchange: StreamExchange): void {
    const place = this.#waiting.indexOf(exchange);
    if (place >= 0) this.#waiting.splice(place, 1);
    if (this.#waiting.length === 0) this.#schedule();
  }

  /** Never at once: a call that is cancelled straight away sends nothing, and no stream opens inside a callback. */
  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    void Promise.resolve().then(() => {
      this.#scheduled = false;
      this.#serve();
    });
  }

  #serve(): void {
    const session = this.#session;
    if (session && this.#waiting.length > 0) session.checkFitness();
    while (this.#waiting[0] && session?.hasRoom(this.#waiting[0].isRepeatable)) this.#waiting.shift()?.open(session);
    const isWanted = this.#waiting.length > 0;
    session?.hold(this, isWanted && !session.isRetired);
    this.#setQueue(isWanted && session?.isRetired === false && session.isBusy);
    if (session && !session.isRetired) return;

    this.#session = undefined;
    if (session?.isLost && !session.isGreeted) this.#failAll(notHttp2(session));
    if (this.#waiting.length > 0) return this.#connect();
    this.#stopConnecting();
    this.connector.forget();
  }

  #setQueue(isQueue: boolean): void {
    if (isQueue === this.#isQueue) return;
    this.#isQueue = isQueue;
    for (const exchange of this.#waiting) exchange.wait(isQueue);
  }

  #connect(): void {
    if (this.#connecting) return;
    const stopper = new AbortController();
    const { signal } = stopper;
    // As long as calls overlap someone always waits, so a connect that hangs would otherwise hold them all for ever.
    const limit = this.#waiting[0]?.connectTimeout;
    const startOver = (): void => {
      this.#stopConnecting();
      this.#schedule();
    };
    this.#connecting = { stopper, timer: limit ? after(limit, startOver) : undefined };
    this.connector
      .connect(signal)
      .then((link) => (signal.aborted ? void link.socket.destroy() : this.#connected(link)))
      .catch((error: unknown) => {
        if (signal.aborted) return;
        startOver();
        this.#failAll(error);
      });
  }

  #connected(link: OpenSocket): void {
    this.#connecting?.timer?.unsubscribe();
    this.#connecting = undefined;
    if (this.#waiting.length === 0) return void link.socket.destroy();
    this.#session = this.connector.startSession(link, () => this.#schedule());
    if (this.#session) return this.#serve();
    this.connector.forget();
    for (const [index, exchange] of this.#waiting.splice(0).entries())
      exchange.fallBack(index === 0 ? link : undefined);
  }

  #stopConnecting(): void {
    this.#connecting?.timer?.unsubscribe();
    this.#connecting?.stopper.abort();
    this.#connecting = undefined;
  }

  #failAll(error: unknown): void {
    for (const exchange of this.#waiting.splice(0)) exchange.fail(error);
  }
}
