import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { until } from '../../support/index.js';
import { run } from './run.js';

export const ROOT = join(__dirname, '../../..');

/** Copies all that git would commit, as it stands on disk, so that a build leaves the checkout's own dist/ alone. */
export async function copyCheckout(folder: string): Promise<void> {
  const listed = await run(ROOT, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  const paths = listed.split('\0').filter((path) => path && existsSync(join(ROOT, path)));
  for (const path of paths) cpSync(join(ROOT, path), join(folder, path));
}

/** Lets a copy build without an install of its own. */
export function lendDependencies(folder: string): void {
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
}

/** Packs a copy of the checkout, as for a release, and gives the tarball's path. The files of one run share it. */
export async function packCheckout(): Promise<string> {
  const copy = join(process.env.RXCALL_RUN_FOLDER!, 'checkout');
  const outcome = `${copy}.outcome`;
  // This gives a path only to the one who makes the folder.
  if (mkdirSync(copy, { recursive: true })) {
    writeFileSync(`${outcome}.part`, await pack(copy).then(() => '', String));
    renameSync(`${outcome}.part`, outcome);
  }
  await until(() => existsSync(outcome), 600_000);
  const problem = readFileSync(outcome, 'utf8');
  if (problem) throw new Error(problem);
  return join(
    copy,
    readdirSync(copy).find((name) => name.endsWith('.tgz'))!,
  );
}

async function pack(copy: string): Promise<void> {
  await copyCheckout(copy);
  lendDependencies(copy);
  await run(copy, ['npm', 'pack'], { timeout: 600_000 });
}
