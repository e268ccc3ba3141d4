import { invalid } from '../errors/call-error.js';
import { aSize, aString, checkOptions } from '../errors/check-options.js';
import { charsetOf, withCharset } from '../http/media-type.js';
import { relabel, type Body, type RequestBody } from './body.js';
import { publish, toBody, type BodyContent } from './to-body.js';

/** How a part, or a whole body, is described to the server. */
export interface PartOptions {
  /** Default: the source's own, else `blob` for bytes and streams. Text without one is a plain field. */
  filename?: string;
  /** Default: the source's own, else `application/octet-stream`. */
  type?: string;
  /** In bytes. A source that gives more or fewer is a `body` error. */
  length?: number;
}

/**
 * Describes a part of a multipart body, or a whole body of a declared length.
 *
 * @example client.post('logs', { multipart: { log: part(stream, { filename: 'app.log', type: 'text/plain' }) } })
 */
export function part(source: BodyContent, options: PartOptions = {}): RequestBody {
  checkOptions('part', options, { filename: aString, type: aString, length: aSize });
  // An empty file name marks a plain field that has a type, such as JSON metadata beside a file.
  const { filename = typeof source === 'string' ? '' : undefined, type, length } = options;
  const inCharset = (fallback?: string): Body => {
    const body = toBody(source, charsetOf(type) ?? fallback);
    if (!body) throw invalid('part() needs text, bytes, a Blob, a stream, an async iterable or an Observable');
    return relabel(body, {
      filename: filename === '' ? null : filename,
      length,
      type: type && withCharset(type, body.charset),
    });
  };
  return publish({ ...inCharset(), inCharset });
}
