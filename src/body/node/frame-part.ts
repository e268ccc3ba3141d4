import type { PartLabel } from '../body-services.js';
import { lazy } from '../../runtime/node/lazy.js';

const formData = lazy(() => require('form-data') as typeof import('form-data'));

/**
 * Has form-data write a part's head. It never sees the content: an instance is
 * one-shot, leaves its sources open on abort, and cuts the body short at a boolean.
 */
export function framePart(boundary: string, { name, filename, type }: PartLabel): string {
  const form = new (formData())();
  form.setBoundary(boundary);
  // It gets a stand-in for the file name, which it would take for a path, and cut or normalise.
  form.append(name, '', { filename: filename === undefined ? undefined : '-', contentType: type });
  const framed = form
    .getBuffer()
    .toString()
    .replace('; filename="-"', () => `; filename="${filename ?? ''}"`);
  return framed.slice(0, framed.indexOf('\r\n\r\n') + 4);
}
