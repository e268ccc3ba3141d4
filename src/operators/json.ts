import { concatMap, pipe, type OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import type { CallResponse } from '../messages/call-response.js';
import { checkOptions } from '../errors/check-options.js';
import { mapResponse } from './map-response.js';
import { aSchema, validate, type Schema } from './schema.js';

/**
 * Gives the body as JSON, or `undefined` if it is empty. A Standard Schema (Zod, Valibot, ArkType) validates and
 * types it; without one, `T` is taken on trust.
 *
 * @example client.get('users/7').pipe(json(User))
 */
export function json<T = unknown>(schema?: Schema<T>): OperatorFunction<CallEvent, T> {
  if (schema === undefined) return mapResponse(readJson<T>);
  checkOptions('json', { schema }, { schema: aSchema });
  return pipe(
    mapResponse((response) => validate(schema, response.json(), response.request, 'the body')),
    concatMap((result) => result),
  );
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller states what it expects
function readJson<T>(response: CallResponse): T {
  return response.json<T>();
}
