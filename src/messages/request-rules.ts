import {
  aBoolean,
  aCount,
  aDuration,
  aFunction,
  anAmount,
  aNumber,
  anything,
  aString,
  either,
  having,
  isRecord,
  listOf,
  off,
  oneOf,
  shaped,
  type Rule,
  type Rules,
} from '../errors/check-options.js';
import { aUrl } from '../http/url.js';
import { runtime } from '../runtime/runtime.js';

const aLimit = either(aDuration, off);
const anObject: Rule = ['an object', isRecord];
const aCharset: Rule = [
  "the name of a charset, such as 'windows-1252'",
  (value) => typeof value === 'string' && runtime.createDecoder(value) !== undefined,
];
export const aScheduler = having('schedule', 'an RxJS scheduler');

export const SHARED_RULES = {
  timeout: either(
    aLimit,
    shaped('timeout', { connect: aLimit, write: aLimit, read: aLimit, attempt: aLimit, total: aLimit }),
  ),
  retry: either(
    aCount,
    off,
    shaped('retry', {
      retries: aCount,
      methods: listOf(aString),
      statuses: listOf(aCount),
      delay: either(anAmount, aFunction),
      maxRetryAfter: anAmount,
      when: aFunction,
      scheduler: aScheduler,
    }),
  ),
  redirects: either(aBoolean, shaped('redirects', { max: aCount, crossProtocol: oneOf('never', 'upgrade', 'any') })),
  acceptStatus: aFunction,
  maxResponseBytes: aCount,
  maxErrorBytes: aCount,
  maxBodyBufferBytes: aCount,
  progressInterval: either(anAmount, off),
  parseJson: aFunction,
  stringifyJson: aFunction,
  responseCharset: aCharset,
  allowGetBody: aBoolean,
  auth: either(having('authenticate', 'an Authenticator, such as basicAuth()'), off),
  fetchOptions: anObject,
  proxy: either(aUrl, aFunction, off),
} satisfies Rules;

export const REQUEST_RULES: Rules = {
  ...SHARED_RULES,
  priority: aNumber,
  tag: anything,
  signal: having('addEventListener', 'an AbortSignal'),
  stream: aBoolean,
  holdSlot: aBoolean,
  context: anObject,
  cacheMode: oneOf('default', 'no-store', 'reload', 'no-cache', 'force-cache', 'only-if-cached'),
};
