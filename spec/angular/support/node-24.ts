import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

/** The Node that Angular 22's CLI runs on, and an environment in which `node` and `npm` are that one. */
export function node24(): { node: string; env: Record<string, string> } {
  const bin = process.env.RXCALL_NODE_24 || (process.version.startsWith('v24.') && dirname(process.execPath));
  if (!bin || !existsSync(join(bin, 'node'))) {
    throw new Error("This test needs Node 24. Run it on that, or set RXCALL_NODE_24 to Node 24's bin folder");
  }
  const others = process.env.PATH!.split(delimiter).filter((folder) => !/node_modules.\.bin$/.test(folder));
  return { node: join(bin, 'node'), env: { PATH: [bin, ...others].join(delimiter), NG_CLI_ANALYTICS: 'false' } };
}
