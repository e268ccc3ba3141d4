import { isPlatformServer } from '@angular/common';
import * as core from '@angular/core';
import { inject, PLATFORM_ID } from '@angular/core';
import { CallError, type ClientOptions } from 'rxcall';

/** The render that each cookie jar and cache was first given to. */
const renders = /* @__PURE__ */ new WeakMap<object, object>();

/** The options for this injector. Needs an injection context. */
export function readOptions<Options extends ClientOptions>(
  given: Options | (() => Options),
  provider: string,
): Options {
  const options = typeof given === 'function' ? given() : given;
  if (!isOptions(options)) {
    throw new CallError('invalid-request', `${provider} takes options, or a function that returns them at once`);
  }
  if (isPlatformServer(inject(PLATFORM_ID))) refuseSharedState(options, typeof given === 'function', provider);
  return options;
}

/** A promise has no keys, and would pass for a choice of all the defaults. */
function isOptions(value: unknown): boolean {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !('then' in value || 'subscribe' in value)
  );
}

/** One user's cookies or cached answers must never reach the page of another. */
function refuseSharedState(options: ClientOptions, fromFactory: boolean, provider: string): void {
  // Any service of the root injector would do: there is one of it for each render.
  const render = inject(core.PendingTasks);
  for (const name of ['cookies', 'cache'] as const) {
    const store = options[name];
    if (!store || typeof store !== 'object') continue;
    if (!fromFactory || (renders.get(store) ?? render) !== render) {
      const advice = `create it inside a function: ${provider}(() => ({ ${name}: … }))`;
      throw new CallError('invalid-request', `on a server, all users would share option "${name}"; ${advice}`);
    }
    renders.set(store, render);
  }
}
