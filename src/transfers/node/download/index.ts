export type { Checksum } from './checksum.js';
export { download, type DownloadOptions } from './download.js';
