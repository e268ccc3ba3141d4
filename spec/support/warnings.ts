import { cleanUpLater } from './cleanup.js';

/**
 * A new copy of rxcall, which has warned of nothing yet, and the warnings that it gives until the test ends.
 * `load` may require its other entry points.
 */
export function withWarnings<More = undefined>(load = () => undefined as More) {
  const warnings: string[] = [];
  const spy = jest.spyOn(process, 'emitWarning').mockImplementation((text) => void warnings.push(String(text)));
  cleanUpLater(() => spy.mockRestore());
  let rxcall!: typeof import('rxcall');
  let testing!: typeof import('rxcall/testing');
  let more!: More;
  jest.isolateModules(() => {
    more = load();
    rxcall = jest.requireActual('rxcall');
    testing = jest.requireActual('rxcall/testing');
  });
  const answering = (answer: import('rxcall/testing').MockResponse, options?: import('rxcall').ClientOptions) => {
    const transport = new testing.MockTransport({ onRequest: (exchange) => exchange.respond(answer) });
    return new rxcall.Client({ baseUrl: 'https://api.test', transport, ...options });
  };
  return { warnings, rxcall, answering, more };
}
