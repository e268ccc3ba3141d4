import { lazy } from '../lazy.js';

/** Most programs never meet a charset that needs iconv-lite. */
export const loadIconv = lazy(() => require('iconv-lite') as typeof import('iconv-lite'));
