export { digestAuth } from '../features/auth/node/digest-auth.js';
export { file, type FileOptions } from '../body/node/file.js';
export * from '../features/cache/node/index.js';
export * from '../features/cookies/node/index.js';
export * from '../transfers/node/download/index.js';
