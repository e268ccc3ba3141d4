import { invalid, messageOf } from '../errors/call-error.js';
import { classOf, hasMethod } from '../errors/check-options.js';
import { fieldText, isAbsent, listFields, urlEncode, type Fields, type FieldValue } from '../http/fields.js';
import { withCharset } from '../http/media-type.js';
import { bytesBody, type Body } from './body.js';
import { multipartBody } from './multipart-body.js';
import { textBody, toBody, type BodyContent, type FormDataStream } from './to-body.js';
import { encodeText } from '../http/text.js';

/** A request has at most one of these. */
export interface BodyOptions {
  /** A value to send as JSON. */
  json?: unknown;
  /** URL-encoded fields, or multipart if a value is a file. */
  form?: Fields<FieldValue | BodyContent> | FormData | FormDataStream;
  /** Fields and files as `multipart/form-data`. */
  multipart?: Fields<FieldValue | BodyContent> | FormData | FormDataStream;
  /** Any other content. A stream or Observable can be sent only once, unless a function makes it. */
  body?: BodyContent | URLSearchParams | FormData | null;
}

type Stringify = (value: unknown) => string | undefined;

export const FORM_TYPE = 'application/x-www-form-urlencoded';

/** The body that the options describe, if any. `type` is the Content-Type that was set by hand. */
export function bodyOf(
  options: BodyOptions,
  charset: string | undefined,
  type = '',
  write?: Stringify,
): Body | undefined {
  const { json, form, multipart, body } = options;
  if ([json, form, multipart, body ?? undefined].filter((kind) => kind !== undefined).length > 1) {
    throw invalid('give only one of json, form, multipart and body');
  }
  if (json !== undefined) return jsonBody(json, charset, write);
  if (multipart !== undefined) return formBody(multipart, 'multipart', charset, true);
  if (form !== undefined) return formBody(form, 'form', charset, /^multipart\//i.test(type));
  if (isAbsent(body)) return undefined;
  if (/^(FormData|URLSearchParams)$/.test(classOf(body))) {
    return formBody(body as FormData, 'body', charset, classOf(body) === 'FormData');
  }
  const content = toBody(body, charset);
  if (!content) throw invalid('body must be text, bytes, a Blob, a file or a stream; for a value, use json or form');
  return content;
}

/** The Content-Type to send. One set by hand wins, but must name the boundary and the charset in use. */
export function contentTypeOf({ type, charset }: Body, given: string | undefined): string | undefined {
  if (given === undefined) return type;
  const boundary = type?.match(/^multipart\/.*(; boundary=.*)/)?.[1];
  if (!boundary) return withCharset(given, charset);
  return /^multipart\//i.test(given) ? given.replace(/;\s*(boundary=("[^"]*"|[^;]*)|$)/gi, '') + boundary : type;
}

function formBody(
  form: Fields<unknown> | FormDataStream,
  option: string,
  charset: string | undefined,
  isMultipart: boolean,
): Body {
  const framed = hasMethod(form, 'getBoundary') && toBody(form);
  if (framed) return framed;
  let fields = listFields(form as Fields<unknown>, option);
  if (classOf(form) === 'FormData') {
    // As fetch and XHR send it (HTML §4.10.22.8).
    fields = fields.map(([name, value]) => [
      name,
      typeof value === 'string' ? value.replace(/\r\n?|\n/g, '\r\n') : value,
    ]);
  }
  if (isMultipart || fields.some(([, value]) => !isAbsent(value) && fieldText(value) === undefined)) {
    return multipartBody(fields, charset);
  }
  return bytesBody(encodeText(urlEncode(fields, charset)), withCharset(FORM_TYPE, charset), charset);
}

export function jsonBody(json: unknown, charset: string | undefined, write: Stringify = JSON.stringify): Body {
  let text;
  try {
    text = write(json);
    // A FormData, Map, Blob or forgotten promise would go out as an empty object.
    if (text === undefined || (text === '{}' && classOf(json) !== 'Object')) {
      throw new TypeError(`a ${classOf(json)} has no JSON form`);
    }
    if (typeof text !== 'string') throw new TypeError('stringifyJson must return a string');
  } catch (cause) {
    throw invalid(`json cannot be serialised: ${messageOf(cause)}`, cause);
  }
  return Object.assign(textBody(text, withCharset('application/json', charset), charset), { json });
}
