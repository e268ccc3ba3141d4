import { runtime } from './runtime.js';

const given = /* @__PURE__ */ new Set<string>();

/** Tells of a likely mistake that is no reason to fail a call. Each `code` is told once in a process. */
export function warnOnce(code: string, message: string): void {
  if (given.has(code)) return;
  given.add(code);
  runtime.warn(`rxcall: ${message}`, code);
}
