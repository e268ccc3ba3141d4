import { invalid } from '../errors/call-error.js';
import { FIELD_VALUE } from '../http/call-headers.js';
import { fieldText, isAbsent, notAField, type FieldList } from '../http/fields.js';
import { encodeText } from '../http/text.js';
import { bodyServices, type PartLabel } from './body-services.js';
import { bytesBody, readExactly, type Body, type PartSpan } from './body.js';
import { toBody } from './to-body.js';

interface Part extends PartLabel {
  readonly head: Uint8Array;
  readonly content: Body;
}

/** RFC 7578. The boundary is chosen once, so every send has the same bytes. */
export function multipartBody(fields: FieldList, charset: string | undefined): Body {
  const random = crypto.getRandomValues(new Uint32Array(4));
  const boundary = `rxcall-${Array.from(random, (number) => number.toString(16).padStart(8, '0')).join('')}`;
  // No parser would find a boundary in UTF-16.
  const headCharset = charset?.replace(/^utf-16.*/i, 'utf-8');
  const parts = fields
    .filter(([, value]) => !isAbsent(value))
    .map(([name, value], position): Part => {
      const [content, label] = describe(name, value, charset);
      const written = { ...label, name: escapeName(name), filename: label.filename && escapeName(label.filename) };
      const head = (position > 0 ? '\r\n' : '') + bodyServices.framePart(boundary, written);
      return { ...label, content, head: encodeText(head, headCharset, `the name of field "${name}"`) };
    });
  const tail = encodeText(`${parts.length > 0 ? '\r\n' : ''}--${boundary}--\r\n`);
  const type = `multipart/form-data; boundary=${boundary}`;
  const measure = async (signal: AbortSignal): Promise<Body> => {
    const measured: Part[] = [];
    for (const part of parts)
      measured.push({ ...part, content: (await part.content.measure?.(signal)) ?? part.content });
    return assemble(measured, tail, type);
  };
  // With nothing to measure the request goes out at once, as it must in virtual time.
  return {
    ...assemble(parts, tail, type),
    measure: parts.some(({ content }) => content.measure !== undefined) ? measure : undefined,
  };
}

/**
 * HTML's form submission escapes a quote, CR and LF so. Parsers also refuse other controls, and take a last backslash
 * for an escape of the closing quote.
 */
function escapeName(name: string): string {
  return name.replace(/[^\t -~\x80-\uffff]|"|\\$/g, encodeURIComponent);
}

function describe(name: string, value: unknown, charset: string | undefined): [Body, PartLabel] {
  const text = fieldText(value);
  if (text !== undefined) {
    const content = bytesBody(encodeText(text, charset, `field "${name}"`));
    return [content, { name, type: charset && `text/plain; charset=${charset}` }];
  }
  const content = toBody(value, charset);
  if (!content) throw notAField(name);
  const { filename = 'blob', type = 'application/octet-stream' } = content;
  if (!FIELD_VALUE.test(type)) throw invalid(`the type of field "${name}" has a character that HTTP cannot carry`);
  return [content, { name, filename: filename ?? undefined, type }];
}

function assemble(parts: readonly Part[], tail: Uint8Array, type: string): Body {
  const spans = new Map<Part, PartSpan>();
  // NaN from the first part of unknown length on.
  let offset = 0;
  for (const part of parts) {
    const { name, filename, head, content } = part;
    offset += head.length;
    if (filename) spans.set(part, { index: spans.size, name, filename, start: offset, length: content.length });
    offset += content.length ?? NaN;
  }
  const contents = parts.map(({ content }) => content);
  const discard = (): void => contents.forEach((content) => content.discard?.());
  return {
    type,
    length: offset + tail.length || undefined,
    replayable: contents.every((content) => content.replayable !== false),
    spans: [...spans.values()],
    pieces: contents.every((content) => content.pieces)
      ? [...parts.flatMap(({ head, content }) => [head, ...(content.pieces ?? [])]), tail]
      : undefined,
    spent: () => contents.some((content) => content.spent?.()),
    listen: (call, maxBytes) => contents.forEach((content) => content.listen?.(call, maxBytes)),
    discard,
    async *open(signal, reading) {
      // An abort during one part must also close the streams of those that follow.
      signal.addEventListener('abort', discard);
      let position = 0;
      for (const part of parts) {
        const span = spans.get(part) ?? { start: 0, length: 0 };
        const start = (span.start = position += part.head.length);
        yield part.head;
        const subject = `part "${part.filename || part.name}"`;
        for await (const chunk of readExactly(part.content, signal, reading, subject)) {
          position += chunk.length;
          yield chunk;
        }
        span.length = position - start;
      }
      yield tail;
    },
  };
}
