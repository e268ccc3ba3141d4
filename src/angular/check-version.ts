import { VERSION } from '@angular/core';
import { CallError } from 'rxcall';

const OLDEST = 20;

/**
 * The peer range is open, so that no Angular blocks an install. For an older one to get this far, a name that it lacks
 * must be read from a namespace import: a named import would fail to link.
 */
export function checkVersion(): void {
  const major = Number(VERSION.major);
  // Angular built from its source has the version 0.
  if (major === 0 || major >= OLDEST) return;
  throw new CallError('invalid-request', `rxcall/angular needs Angular ${OLDEST} or later, not ${VERSION.full}`);
}
