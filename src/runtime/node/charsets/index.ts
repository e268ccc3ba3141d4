export { createDecoder } from './create-decoder.js';
export { encodeText } from './encode-text.js';
