import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { serve, tempFolder, type TestServer } from '../../support/index.js';
import { run, type RunOptions } from './run.js';

/** Copies one of projects/ to an empty folder, installs rxcall there from `source`, and gives the folder. */
export async function installProject(name: string, source: string, env?: RunOptions['env']): Promise<string> {
  const { path } = tempFolder();
  cpSync(join(__dirname, '../projects', name), path, { recursive: true });
  await run(path, ['npm', 'install', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund', source], {
    env,
    timeout: 600_000,
  });
  return path;
}

export const USER = { id: 7, name: 'Ada' };

/** The API that the projects call. It answers every request with `USER`, to any origin. */
export function serveApi(): Promise<TestServer> {
  return serve((_, response) => {
    response.writeHead(200, {
      'content-type': 'application/json',
      'access-control-allow-origin': '*',
      'access-control-allow-headers': 'content-type',
    });
    response.end(JSON.stringify(USER));
  });
}
