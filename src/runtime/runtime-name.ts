type Name = 'workerd' | 'deno' | 'bun' | 'react-native' | 'other';

/** Which runtime this is, for the few differences that no feature test can show. Node is among the others. */
export function runtimeName(): Name {
  const { userAgent = '', product } = ownNavigator();
  if (userAgent === 'Cloudflare-Workers') return 'workerd';
  if (userAgent.startsWith('Deno/')) return 'deno';
  if (userAgent.startsWith('Bun/')) return 'bun';
  return product === 'ReactNative' ? 'react-native' : 'other';
}

/** Node's major version, which it tells in this way from 21 on. Else 0. */
export function nodeVersion(): number {
  return Number(/^Node\.js\/(\d+)/.exec(ownNavigator().userAgent ?? '')?.[1] ?? 0);
}

function ownNavigator(): { userAgent?: string; product?: string } {
  return (globalThis as Partial<typeof globalThis>).navigator ?? {};
}
