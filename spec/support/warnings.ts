import { cleanUpLater } from './cleanup.js';

/** A new copy of rxcall, which has warned of nothing yet, and the warnings that it gives until the test ends. */
export function withWarnings() {
  const warnings: string[] = [];
  const spy = jest.spyOn(process, 'emitWarning').mockImplementation((text) => void warnings.push(String(text)));
  cleanUpLater(() => spy.mockRestore());
  let rxcall!: typeof import('rxcall');
  let testing!: typeof import('rxcall/testing');
  jest.isolateModules(() => {
    rxcall = jest.requireActual('rxcall');
    testing = jest.requireActual('rxcall/testing');
  });
  const answering = (answer: import('rxcall/testing').MockResponse, options?: import('rxcall').ClientOptions) => {
    const transport = new testing.MockTransport({ onRequest: (exchange) => exchange.respond(answer) });
    return new rxcall.Client({ baseUrl: 'https://api.test', transport, ...options });
  };
  return { warnings, rxcall, answering };
}
