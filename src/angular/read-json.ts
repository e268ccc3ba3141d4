import type { CallResponse } from 'rxcall';

/** What a server may put before JSON, so that another site cannot run it as a script. */
const XSSI_PREFIX = /^\)\]\}',?\n/;

export type ReadJson = { value: unknown } | { error: unknown; text: string };

/**
 * Angular's fetch backend reads JSON as UTF-8 whatever its label, and its XHR backend by the label. Servers lean on
 * each, so UTF-8 comes first, and the label counts if the bytes are not JSON in that. Bad bytes become U+FFFD.
 */
export function readJson(response: CallResponse): ReadJson {
  const { responseCharset, parseJson = JSON.parse } = response.request.options;
  const parse = (text: string): ReadJson => {
    const json = text.replace(XSSI_PREFIX, '');
    try {
      return { value: json === '' ? null : parseJson(json) };
    } catch (error) {
      return { error, text };
    }
  };
  if (responseCharset || /^utf-?8$/i.test(response.charset ?? 'utf-8')) return parse(response.decode());
  const bad: string[] = [];
  const text = response.decode((charset) => bad.push(charset), 'utf-8');
  const read = bad.length === 0 && parse(text);
  if (read && 'value' in read) return read;
  const labelled = parse(response.decode());
  return 'value' in labelled ? labelled : read || labelled;
}
