import type { ObservableInput } from 'rxjs';
import type { Client } from '../../client/client.js';
import type { Challenge } from './challenges.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { CallResponse } from '../../messages/call-response.js';

/** A 401, as an Authenticator sees it. */
export interface Unauthorized {
  /** The request, with the Authorization that was refused. */
  readonly request: CallRequest;
  /** Its body is unread. Leave it so: it goes to the caller if you give up. */
  readonly response: CallResponse;
  /** The parsed WWW-Authenticate headers. */
  readonly challenges: readonly Challenge[];
  /** Counts this request's 401s from 1. */
  readonly attempt: number;
  /** The client without its `auth`, for fetching credentials. Its calls go to the front of the queue. */
  readonly client: Client;
}

/** Supplies credentials. Each method may answer at once, or with a promise or an Observable. */
export interface Authenticator {
  /** Adds the credentials that are known to a request. It is called again if the request waited in the queue. */
  authorize?(request: CallRequest): CallRequest | ObservableInput<CallRequest>;
  /** Gives the request to send in answer to a 401, or `undefined` to let the 401 stand. */
  authenticate(unauthorized: Unauthorized): CallRequest | undefined | ObservableInput<CallRequest | undefined>;
  /** @internal Whether `authorize` would now have to wait for credentials that are being replaced. */
  busy?(): boolean;
  /** @internal How often it has begun to replace them. */
  refusals?(): number;
}
