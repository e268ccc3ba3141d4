import type { CacheMode, FetchOptions } from 'rxcall';
import { xhrHas } from '../transports/browser/xhr-rules.js';

interface Wishes {
  readonly cacheMode: CacheMode | undefined;
  readonly fetchOptions: FetchOptions;
}

const told = /* @__PURE__ */ new Set<string>();

/**
 * A browser shows an upload's progress only by XHR, which lacks most of fetch's options. Mere hints give way, as in
 * Angular's XHR backend. An option that guards the user or the request does not. Either loss is told once.
 */
export function favourUpload(wishes: Wishes): Wishes {
  const { cacheMode, fetchOptions } = wishes;
  const lacking = Object.entries({ ...fetchOptions, cacheMode })
    .filter((wish) => !xhrHas(wish))
    .map(([name]) => (name === 'cacheMode' ? 'cache' : name));
  if (lacking.length === 0) return wishes;
  const firm = lacking.find((name) => name !== 'cache' && name !== 'priority');
  const outcome = firm ? `"${firm}", so it comes once, at the end` : `"${lacking.join('" or "')}", which is left out`;
  if (!told.has(outcome)) console.warn(`rxcall: a browser cannot report an upload's progress with ${outcome}`);
  told.add(outcome);
  return firm ? wishes : { cacheMode: undefined, fetchOptions: { ...fetchOptions, priority: undefined } };
}
