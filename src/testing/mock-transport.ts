import { noteMock } from '../client/mock-in-use.js';
import type { Exchange, ExchangeControl, Transport } from '../exchange/transport.js';
import { CallError } from '../errors/call-error.js';
import { aBoolean, aDuration, aFunction, checkOptions, hasMethod } from '../errors/check-options.js';
import { MockExchange } from './mock-exchange.js';
import { requestLine, toPredicate, type RequestMatcher } from './request-matcher.js';

/** How a MockTransport meets requests. */
export interface MockTransportOptions {
  /** Is handed each request as it is sent, which then counts as expected. It may answer at once or later. */
  onRequest?: (exchange: MockExchange) => unknown;
  /** With `false`, a request is still connecting until the test acts on it, so one that fails never left. Default: true. */
  autoConnect?: boolean;
}

/**
 * A transport for tests. It opens no connection, and the whole pipeline above it runs as in production. A failed
 * expectation throws a plain Error, so any test runner will do.
 *
 * @example
 * const transport = new MockTransport();
 * new Client({ baseUrl: 'https://api.test', transport }).get('users').pipe(json()).subscribe(render);
 * transport.expectOne('GET /users').respond({ json: [] });
 * transport.verify();
 */
export class MockTransport implements Transport {
  readonly #options: MockTransportOptions;
  readonly #sent: MockExchange[] = [];
  /** Those that no expectation has taken yet. */
  readonly #untaken = new Set<MockExchange>();
  readonly #waiters = new Set<() => void>();
  readonly #handlerErrors: unknown[] = [];

  constructor(options: MockTransportOptions = {}) {
    checkOptions('MockTransport', options, { onRequest: aFunction, autoConnect: aBoolean });
    this.#options = options;
    noteMock();
  }

  /** @internal */
  get manual(): boolean {
    return !this.#options.onRequest;
  }

  /** Takes the one request that matches. Throws, and shows what was sent, if there is none or more than one. */
  expectOne(matcher?: RequestMatcher): MockExchange {
    const [first, ...others] = this.#find(matcher);
    if (!first || others.length > 0)
      throw this.#mismatch('one', matcher, `found ${first ? others.length + 1 : 'none'}`);
    this.#untaken.delete(first);
    return first;
  }

  /** Throws if a request matches that has not been taken. */
  expectNone(matcher?: RequestMatcher): void {
    const { length } = this.#find(matcher);
    if (length > 0) throw this.#mismatch('no', matcher, `found ${length}`);
  }

  /** Takes all the requests that match, in the order sent. */
  match(matcher?: RequestMatcher): MockExchange[] {
    const found = this.#find(matcher);
    for (const exchange of found) this.#untaken.delete(exchange);
    return found;
  }

  /** Takes the first request that matches, now or once it is sent. Rejects after `timeout`, by default 4 s. */
  async waitFor(matcher?: RequestMatcher, options: { timeout?: number } = {}): Promise<MockExchange> {
    checkOptions('waitFor', options, { timeout: aDuration });
    const { timeout = 4000 } = options;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let late: Promise<true> | undefined;
    try {
      for (;;) {
        const [first] = this.#find(matcher);
        if (first && this.#untaken.delete(first)) return first;
        late ??= new Promise((resolve) => (timer = setTimeout(() => resolve(true), Math.min(timeout, 2 ** 31 - 1))));
        const sent = new Promise<void>((resolve) => this.#waiters.add(resolve));
        if (await Promise.race([sent, late])) throw this.#mismatch('a', matcher, `none came in ${timeout} ms`);
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** Throws if a request was not expected, or is neither finished nor cancelled, or if `onRequest` threw. */
  verify(): void {
    if (this.#handlerErrors.length > 0) throw this.#handlerErrors[0];
    const unexpected = (exchange: MockExchange): boolean => !this.#options.onRequest && this.#untaken.has(exchange);
    const left = this.#sent.filter((exchange) => unexpected(exchange) || exchange.open);
    if (left.length === 0) return;
    const lines = listOf(left, (exchange) => (unexpected(exchange) ? 'not expected' : 'not finished'));
    throw new Error(`Expected no requests to be left, but found ${left.length}:${lines}`);
  }

  /** The client calls this. */
  send(exchange: Exchange): ExchangeControl {
    const { onRequest, autoConnect = true } = this.#options;
    const mock = new MockExchange(exchange);
    this.#sent.push(mock);
    this.#untaken.add(mock);
    if (autoConnect) mock.connect();
    for (const wake of this.#waiters) wake();
    this.#waiters.clear();
    if (onRequest) this.#hand(mock, onRequest);
    return mock.control;
  }

  /** An assertion that fails in the handler is kept for `verify`, as the code under test may swallow the call's error. */
  #hand(mock: MockExchange, onRequest: (exchange: MockExchange) => unknown): void {
    const fail = (error: unknown): void => {
      // `read` rejects with the call's own error when the body's source fails or the call is given up.
      if (mock.open || !(error instanceof CallError)) this.#handlerErrors.push(error);
      if (mock.open) mock.fail(error);
    };
    try {
      const result = onRequest(mock);
      if (hasMethod(result, 'then')) Promise.resolve(result).catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  #find(matcher: RequestMatcher | undefined): MockExchange[] {
    const matches = toPredicate(matcher);
    return [...this.#untaken].filter(({ request }) => matches(request));
  }

  #mismatch(count: string, matcher: RequestMatcher | undefined, outcome: string): Error {
    const wanted = matcher === undefined ? '' : ` matching ${String(matcher)}`;
    const lines = listOf(this.#sent, (exchange) => (this.#untaken.has(exchange) ? '' : 'taken already'));
    return new Error(
      `Expected ${count} request${wanted}, but ${outcome}. ${lines ? `Sent:${lines}` : 'None was sent.'}`,
    );
  }
}

function listOf(exchanges: readonly MockExchange[], noteOf: (exchange: MockExchange) => string): string {
  return exchanges
    .map((exchange) => {
      const notes = [noteOf(exchange), exchange.cancelled && 'cancelled'].filter(Boolean).join(', ');
      return `\n  ${requestLine(exchange.request)}${notes && ` (${notes})`}`;
    })
    .join('');
}
