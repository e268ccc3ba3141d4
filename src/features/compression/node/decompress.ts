import type { Feature } from '../../../call/feature.js';
import { CallRequest } from '../../../messages/call-request.js';
import type { CallResponse } from '../../../messages/call-response.js';
import type { Interceptor } from '../../../call/interceptor.js';
import { onResponse } from '../../../call/on-response.js';
import { CallError } from '../../../errors/call-error.js';
import type { HeaderLine } from '../../../http/call-headers.js';
import { warnOnce } from '../../../runtime/warn-once.js';
import { CODINGS } from './codings.js';
import { decodeBody } from './decode-body.js';

/** Each layer costs a decoder's memory, and multiplies what a small body can grow to. */
const MAX_CODINGS = 5;
const OFFER: HeaderLine = ['accept-encoding', [...CODINGS.keys()].filter((coding) => coding !== 'x-gzip').join(', ')];
/** A range of a compressed body could not be decoded. */
const NO_OFFER: HeaderLine = ['accept-encoding', 'identity'];

/** Asks for compressed bodies, and decodes them. `Accept-Encoding: identity` turns both off. */
export const decompression: Feature = {
  name: 'decompression',
  stages: () => ({ decompression: decompress, slot: offerCodings }),
};

/** It stands in the slot, so that a call in the queue holds no second request. */
const offerCodings: Interceptor = (request, next) => {
  const { given } = request.state;
  if (given.has('accept-encoding') || given.declines('accept-encoding')) return next(request);
  const offer = given.has('range') ? NO_OFFER : OFFER;
  return next(CallRequest.of({ ...request.state, given: given.withLines(given.lines.concat([offer])) }));
};

export const decompress: Interceptor = (request, next) => {
  const asked = request.state.given.get('accept-encoding');
  return asked && /^\s*identity\s*$/i.test(asked) ? next(request) : onResponse(next(request), decode);
};

function decode(response: CallResponse): CallResponse {
  const { headers, request, status } = response;
  const header = headers.get('content-encoding');
  if (header === undefined || request.method === 'HEAD' || status === 204 || status === 206 || status === 304)
    return response;
  const codings = header
    .toLowerCase()
    .split(',')
    .map((coding) => coding.trim())
    .filter((coding) => coding && coding !== 'identity');
  if (codings.length > MAX_CODINGS) {
    throw new CallError('limit', `the body has ${codings.length} stacked encodings; the limit is ${MAX_CODINGS}`, {
      request,
    });
  }
  if (codings.length === 0) return response;
  if (!codings.every((coding) => CODINGS.has(coding))) {
    // No error, as in a browser: many such codings are a slip, such as "UTF-8" or "none", over a plain body.
    const problem = `Content-Encoding ${JSON.stringify(header)} cannot be undone, so the body is left as it came`;
    warnOnce('RXCALL_UNKNOWN_CODING', `${request.toString()}: ${problem}; this Node decodes ${OFFER[1]}`);
    return response;
  }
  return response.copy({
    body: codings.reduceRight((body, coding) => decodeBody(body, coding, request), response.open()),
    headers: headers.withLines(
      headers.lines.filter(([name]) => name !== 'content-encoding' && name !== 'content-length'),
    ),
  });
}
