export { CALL_OPTIONS, type HttpCallOptions } from './call-options.js';
export { provideRxcallClient, type AngularClientOptions } from './provide-rxcall-client.js';
export { provideRxcall } from './provide-rxcall.js';
