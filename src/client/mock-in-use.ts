const KEY = /* @__PURE__ */ Symbol.for('rxcall.mocked');
/** On the global object, as `rxcall/testing` and `rxcall/angular` may each have a copy of this file. */
const scope = globalThis as { [KEY]?: true };

/** Whether a MockTransport has been made, which no application does outside its tests. */
export function isMockInUse(): boolean {
  return scope[KEY] === true;
}

export function noteMock(): void {
  scope[KEY] = true;
}
