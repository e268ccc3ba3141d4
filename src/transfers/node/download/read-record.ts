import { readFile } from 'node:fs/promises';
import { isRecord } from '../../../errors/check-options.js';
import { ifMissing } from '../../../runtime/node/if-missing.js';

/** The fields of a JSON file. One that is missing, or was cut short by a crash, has none. */
export async function readRecord(path: string): Promise<Record<string, unknown>> {
  const text = await readFile(path, 'utf8').catch(ifMissing);
  try {
    const value: unknown = JSON.parse(text ?? '');
    return isRecord(value) ? value : {};
  } catch {
    return {};
  }
}
