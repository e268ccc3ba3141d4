import { concatMap, Observable, pipe, type OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { Call } from '../call/call.js';
import { CallError } from '../errors/call-error.js';
import { aPositiveCount, type Rules } from '../errors/check-options.js';
import type { Splitter } from '../http/line-splitter.js';
import { EACH_RULES, type Batch, type EachOptions } from './paced.js';
import { response as toResponse } from './response.js';

/** The options of `lines` and its kin. */
export interface ItemOptions<Item, Result = Item> extends EachOptions<Item, Result> {
  /** A longer line or event is a `limit` error, and a longer chunk is split. Default: 16 MiB. */
  maxItemBytes?: number;
}

export const MAX_ITEM_BYTES = 16 * 1024 * 1024;
export const ITEM_RULES: Rules = { ...EACH_RULES, maxItemBytes: aPositiveCount };

/** Cuts the Response's body into items, as fast as they are taken. On a Call it turns `stream` on. */
export function readItems<Item>(
  splitterFor: (response: CallResponse) => Splitter<Item>,
): OperatorFunction<CallEvent, Batch<Item>> {
  return pipe(
    (source) =>
      source instanceof Call ? source.wrap((request, next) => next(request.with({ stream: true }))) : source,
    toResponse(),
    concatMap((response) => batchesOf(response, splitterFor)),
  );
}

export function tooLong(request: CallRequest, subject: string, maxItemBytes: number): CallError {
  return new CallError('limit', `${subject} is over maxItemBytes (${maxItemBytes})`, { request });
}

function batchesOf<Item>(
  response: CallResponse,
  splitterFor: (response: CallResponse) => Splitter<Item>,
): Observable<Batch<Item>> {
  return new Observable((out) => {
    const body = response.open();
    out.add(() => body.close(() => undefined));
    const split = splitterFor(response);
    const more = (): void => body.resume();
    body.read({
      data(chunk) {
        body.pause();
        out.next({ items: split(chunk), more });
      },
      end() {
        out.next({ items: split(), more });
        out.complete();
      },
      error: (error) => out.error(error),
    });
  });
}
