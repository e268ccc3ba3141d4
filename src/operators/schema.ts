import { from, map, of, type Observable } from 'rxjs';
import type { CallRequest } from '../messages/call-request.js';
import { CallError } from '../errors/call-error.js';
import { hasMethod, type Rule } from '../errors/check-options.js';

/** The part of Standard Schema, version 1, that rxcall uses. Zod, Valibot and ArkType schemas fit. */
export interface Schema<Output> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

/** What a Schema makes of a value. */
export type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** One way in which a value misses its Schema. The list of them is the `cause` of a `validation` error. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export const aSchema: Rule = [
  'a Standard Schema',
  (value) => hasMethod((value as Partial<Schema<unknown>> | null)?.['~standard'], 'validate'),
];

/** Gives the schema's output, at once if the schema is synchronous. `subject` names the value in the error. */
export function validate<T>(schema: Schema<T>, value: unknown, request: CallRequest, subject: string): Observable<T> {
  const result = schema['~standard'].validate(value);
  return ('then' in result ? from(result) : of(result)).pipe(
    map((outcome) => {
      if (!outcome.issues) return outcome.value;
      const shown = outcome.issues.slice(0, 3).map(describe).join('; ');
      throw new CallError('validation', `${subject} does not fit the schema: ${shown}`, {
        request,
        cause: outcome.issues,
      });
    }),
  );
}

function describe({ message, path = [] }: SchemaIssue): string {
  const place = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
  return place ? `${place}: ${message}` : message;
}
