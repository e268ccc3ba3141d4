import { Observable, type Subscriber } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import { CallResponse } from '../messages/call-response.js';
import { downloadProgress } from '../messages/download-progress.js';
import type { Interceptor } from './interceptor.js';
import { Relay } from './relay.js';
import { ResponseHeaders } from '../messages/response-headers.js';
import { CallError, ownError } from '../errors/call-error.js';
import { StatusError } from '../errors/status-error.js';
import { joinBytes } from '../http/bytes.js';
import { Pile } from '../http/pile.js';

/**
 * Announces the final response's head, then buffers its body, unless it is a success that the caller streams.
 * A status that the request does not accept becomes a StatusError.
 */
export const collectBody: Interceptor = (request, next) =>
  new Observable((out) => next(request).subscribe(new Collector(out, request)));

class Collector extends Relay {
  /** The response whose body is this stage's to close. */
  #held: CallResponse | undefined;

  constructor(
    out: Subscriber<CallEvent>,
    private readonly request: CallRequest,
  ) {
    super(out);
  }

  protected override teardown(): void {
    this.#held?.close();
  }

  protected override onNext(event: CallEvent): void {
    if (event.type !== 'response') return this.out.next(event);
    this.#held = event;
    try {
      this.#receive(event);
    } catch (error) {
      this.out.error(error);
    }
  }

  protected override onComplete(): void {
    // The exchange completes at the head. This stage does once it has passed the response on.
    if (!this.#held) super.onComplete();
  }

  #receive(response: CallResponse): void {
    const { request } = response;
    const accepted = response.state.problem === undefined && this.request.options.acceptStatus(response.status);
    this.out.next(new ResponseHeaders(response));
    if (this.closed) return;
    if (accepted && this.request.options.stream) return this.#deliver(response, true);

    const { maxResponseBytes, maxErrorBytes } = this.request.options;
    const limit = accepted ? maxResponseBytes : maxErrorBytes;
    const body = response.open();
    const report = downloadProgress(request, body, (event) => this.out.next(event));
    const chunks = new Pile<Uint8Array>(joinBytes);
    let size = 0;
    const tooLong = (): void =>
      this.out.error(
        new CallError('limit', `the body is over maxResponseBytes (${limit}); raise it, or set stream`, { request }),
      );
    if (accepted && (body.length ?? 0) > limit) return tooLong();

    body.read({
      data: (chunk) => {
        size += chunk.length;
        chunks.add(size > limit ? chunk.subarray(0, limit - size) : chunk);
        if (size <= limit) report(false);
        else if (accepted) tooLong();
        else body.close(() => new CallError('limit', `it is over maxErrorBytes (${limit})`));
      },
      held: () => (accepted && body.wire.loaded > limit ? tooLong() : report(false)),
      end: () => {
        report(true);
        this.#deliver(CallResponse.of({ ...response.state, body: chunks.take() }), accepted);
      },
      error: (cause) => {
        if (this.closed) return;
        const error = ownError(request, 'network', 'the body failed', cause);
        if (accepted || error.kind === 'timeout') return this.out.error(error);
        // An error status says more than the failure of its body.
        const problem = response.state.problem ?? `its body is incomplete (${error.message})`;
        this.#deliver(response.copy({ body: chunks.take(), problem, incomplete: error }), false);
      },
    });
  }

  #deliver(response: CallResponse, accepted: boolean): void {
    if (this.closed) return;
    if (!accepted) return this.out.error(new StatusError(response));
    if (response.streamed) this.#held = undefined;
    this.out.next(response);
    this.out.complete();
  }
}
