import { entriesOf, type HeaderValue } from '../http/call-headers.js';
import type { FieldValue } from '../http/fields.js';
import type { CallRequest, CallRequestInit } from './call-request.js';

/**
 * A fluent form of `new CallRequest(init)`: each method sets the option of its name.
 *
 * @example CallRequest.builder().url('users').method('POST').json({ name: 'Ada' }).build()
 */
export class CallRequestBuilder {
  #init: Partial<CallRequestInit> = {};
  readonly #create: (init: CallRequestInit) => CallRequest;

  /** @internal */
  constructor(create: (init: CallRequestInit) => CallRequest) {
    this.#create = create;
  }

  url(url: string | URL): this {
    return this.options({ url });
  }

  method(method: string): this {
    return this.options({ method });
  }

  /** Adds a header. Call it again to repeat the name. */
  header(name: string, value: HeaderValue): this {
    return this.options({ headers: [...entriesOf(this.#init.headers ?? []), [name, value]] });
  }

  /** Adds a query parameter. Call it again to repeat the name. */
  query(name: string, value: FieldValue | readonly FieldValue[]): this {
    return this.options({ query: [...entriesOf(this.#init.query ?? [], 'query'), [name, value]] });
  }

  json(json: unknown): this {
    return this.options({ json });
  }

  form(form: CallRequestInit['form']): this {
    return this.options({ form });
  }

  multipart(multipart: CallRequestInit['multipart']): this {
    return this.options({ multipart });
  }

  body(body: CallRequestInit['body']): this {
    return this.options({ body });
  }

  timeout(timeout: CallRequestInit['timeout']): this {
    return this.options({ timeout });
  }

  /** Sets any other options. */
  options(options: Partial<CallRequestInit>): this {
    this.#init = { ...this.#init, ...options };
    return this;
  }

  /** Throws as `new CallRequest` does, a missing URL included. */
  build(): CallRequest {
    return this.#create(this.#init as CallRequestInit);
  }
}
