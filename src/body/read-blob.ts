import { hasMethod } from '../errors/check-options.js';
import { bodyServices } from './body-services.js';
import type { ChunkSource } from './chunk-source.js';

/** The content of any Blob. Those of jsdom and React Native have no `stream`, and may lack `arrayBuffer` too. */
export function readBlob(blob: Blob): ChunkSource {
  return hasMethod(blob, 'stream') ? blob.stream() : whole(blob);
}

async function* whole(blob: Blob): AsyncIterable<ArrayBuffer> {
  yield await (hasMethod(blob, 'arrayBuffer')
    ? blob.arrayBuffer()
    : new Promise<ArrayBuffer>((resolve, reject) => {
        const reader = new FileReader();
        reader.onloadend = () => (reader.error ? reject(reader.error) : resolve(reader.result as ArrayBuffer));
        bodyServices.inRealTime(() => reader.readAsArrayBuffer(blob));
      }));
}
