import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Jest runs this once, before its workers start: a folder for what their files share. */
export default function makeRunFolder(): void {
  const path = (process.env.RXCALL_RUN_FOLDER = mkdtempSync(join(tmpdir(), 'rxcall-run-')));
  process.once('exit', () => rmSync(path, { recursive: true, force: true }));
}
