import type { Abilities } from '../../exchange/abilities.js';

/** A browser keeps its connections, cookies, cache and redirects to itself. */
export const PAGE: Abilities = {
  name: 'a browser',
  honours: [],
  // Fetch §2.2.2, and User-Agent, which Chromium drops too.
  forbiddenHeaders:
    /^((accept-(charset|encoding)|access-control-request-(headers|method)|connection|content-length|cookie2?|date|dnt|expect|host|keep-alive|origin|referer|set-cookie|te|trailer|transfer-encoding|upgrade|user-agent|via):|proxy-|sec-|x-(http-method|(http-)?method-override):(.*,)?\s*(connect|trac[ek])\s*(,|$))/i,
};
