import type { CallRequest } from '../../../messages/call-request.js';
import type { CallResponse } from '../../../messages/call-response.js';
import type { CallHeaders } from '../../../http/call-headers.js';
import { isRedirect } from '../../redirects/redirect-policy.js';
import { after, now } from '../../../runtime/timer.js';
import type { CacheEntry } from './cache-entry.js';
import { copyBody } from './copy-body.js';
import type { Resource } from './resource.js';
import { askerOf, fieldsOf, selectorOf, selects, type Asker } from './selector.js';
import { addressOf, isStorable, storedHeaders, supersedes, updatedHeaders } from './storage-policy.js';
import type { Cache } from './use-cache.js';
import { describes } from './validators.js';

type Head = Omit<CacheEntry, 'body'>;

/** How long the body of a redirect that is being followed may take to arrive. Until then it holds a slot. */
const REDIRECT_GRACE = 500;

/** Brings a resource's entries up to date with the answer to one request. */
export class EntryWriter {
  #invalidations = 0;
  #sentAt = 0;

  constructor(
    private readonly cache: Cache,
    private readonly resource: Resource,
    private readonly request: CallRequest,
  ) {
    this.depart();
  }

  /** Notes that the request leaves now. */
  depart(): void {
    this.#sentAt = now();
    this.#invalidations = this.resource.invalidations;
  }

  /** The request as it was sent, less the Accept-Encoding that a later stage adds to each. */
  senderOf(sent: CallRequest): Asker {
    const sender = askerOf(sent, this.cache.identity);
    return { ...sender, headers: sender.headers.set('accept-encoding', this.request.headers.get('accept-encoding')) };
  }

  receiveHead(response: CallResponse): CallResponse {
    const entry = this.#entryFor(response);
    if (!entry || !supersedes(response.status)) return response;
    if (response.status === entry.status && describes(entry.headers, response.headers)) this.refresh(entry, response);
    else this.#replace(response, undefined);
    return response;
  }

  /** Gives the response to pass on. It is stored once its body has been read. */
  receive(response: CallResponse): CallResponse {
    const kept = !supersedes(response.status) && this.#entryFor(response);
    if (kept && supersedes(kept.status)) return response;
    const head = this.#headOf(response);
    if (!head) {
      this.#replace(response, undefined);
      return response;
    }
    const source = response.open();
    // The stage that follows a redirect closes it at its head, when the body is a few bytes away.
    const linger = (stop: () => void): void => {
      const grace = after(REDIRECT_GRACE, () => grace.unsubscribe());
      grace.add(stop);
      this.cache.background.subscriptions.add(grace);
      source.onDone(() => grace.unsubscribe());
    };
    const body = copyBody(source, {
      maxBytes: this.resource.room,
      streamed: this.request.options.stream,
      done: (copy) => this.#replace(response, copy && { ...head, body: copy }),
      linger: isRedirect(response.status) ? linger : undefined,
    });
    return response.copy({ body });
  }

  /** Stores an entry again under the headers of a 304 or a HEAD, and gives them with all that is not stored. */
  refresh(entry: CacheEntry, response: CallResponse): CallHeaders {
    const headers = updatedHeaders(entry.headers, response.headers);
    const head = this.#headOf(response, { ...entry, headers });
    this.#replace(response, head && { ...head, body: entry.body });
    return headers;
  }

  /** What is stored of a response, or of the entry that it `renews`, if it may be stored. */
  #headOf(response: CallResponse, renews?: CacheEntry): Head | undefined {
    const { status, statusText, headers } = renews ?? response;
    const sender = this.senderOf(response.request);
    if (sender.url !== sender.identity.place + addressOf(this.request.target) || !isStorable(status, headers))
      return undefined;
    const sentCertificate = Boolean(response.handshake?.localCertificates.length);
    const fields = fieldsOf(sender.headers, headers, { sentCertificate, renews });
    const receivedAt = now();
    // RFC 9110 §6.6.1.
    const dated = headers.has('date') ? headers : headers.set('date', new Date(receivedAt).toUTCString());
    const selector = selectorOf(sender, fields);
    return { status, statusText, headers: storedHeaders(dated), sentAt: this.#sentAt, receivedAt, fields, selector };
  }

  /** Puts `entry`, or nothing, in place of what the response's request selects, unless that is the newer. */
  #replace(response: CallResponse, entry: CacheEntry | undefined): void {
    const { entries, invalidations } = this.resource;
    const sender = this.senderOf(response.request);
    const replaced = entries.filter((stored) => selects(sender, stored));
    const overtaken = replaced.some(({ sentAt }) => sentAt > this.#sentAt && sentAt <= now());
    if (overtaken || invalidations !== this.#invalidations || (!entry && replaced.length === 0)) return;
    const others = entries.filter((stored) => !replaced.includes(stored));
    this.cache.background.track(this.resource.write(entry ? [entry, ...others] : others));
  }

  #entryFor(response: CallResponse): CacheEntry | undefined {
    return this.resource.entries.find((stored) => selects(this.senderOf(response.request), stored));
  }
}
