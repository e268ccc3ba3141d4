import { anything, shaped, type Rule } from '../../errors/check-options.js';

/** Fetch checks the values, but passes over a name that it does not know. */
export const someFetchOptions: Rule = /* @__PURE__ */ shaped('fetchOptions', {
  credentials: anything,
  mode: anything,
  keepalive: anything,
  referrer: anything,
  referrerPolicy: anything,
  integrity: anything,
  priority: anything,
});
