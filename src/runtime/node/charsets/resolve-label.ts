import { TextDecoder } from 'node:util';

const REPLACEMENT_LABELS = new Set([
  'csiso2022kr',
  'hz-gb-2312',
  'iso-2022-cn',
  'iso-2022-cn-ext',
  'iso-2022-kr',
  'replacement',
]);

/** The Encoding Standard's name for the charset that a label stands for, in lower case. */
export function resolveLabel(label: string): string | undefined {
  // Only ASCII may be folded: `toLowerCase` would turn the Kelvin sign into the k of koi8-r.
  const folded = /^[\t\n\f\r ]*([!-~]+)[\t\n\f\r ]*$/.exec(label)?.[1]?.toLowerCase();
  if (folded === undefined) return undefined;
  if (REPLACEMENT_LABELS.has(folded)) return 'replacement';
  // Node 20 and 22 reject the last two labels.
  if (folded === 'utf-8' || folded === 'iso-8859-16' || folded === 'x-user-defined') return folded;
  try {
    return new TextDecoder(folded).encoding;
  } catch {
    return undefined;
  }
}
