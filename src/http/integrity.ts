import { toBase64 } from './bytes.js';

/** Whether bytes match Subresource Integrity metadata (SRI §3.3): any hash of the strongest kind, if it has any. */
export async function matchesIntegrity(bytes: Uint8Array<ArrayBuffer>, metadata: string): Promise<boolean> {
  const hashes = [...metadata.matchAll(/(?:^|\s)sha(256|384|512)-([\w+/-]*)/gi)];
  if (hashes.length === 0) return true;
  const bits = Math.max(...hashes.map(([, size]) => Number(size)));
  const actual = toBase64(new Uint8Array(await crypto.subtle.digest(`SHA-${bits}`, bytes))).replace(/=+$/, '');
  return hashes.some(([, , hash = '']) => hash.replaceAll('-', '+').replaceAll('_', '/') === actual);
}
