import { HttpEventType, type HttpDownloadProgressEvent } from '@angular/common/http';
import { CallError, type CallResponse } from 'rxcall';
import { Observable } from 'rxjs';

/** Reads a streamed response: emits the text so far after each chunk, then the response with its body buffered. */
export function readText(response: CallResponse): Observable<HttpDownloadProgressEvent | CallResponse> {
  return new Observable((out) => {
    const { request, headers } = response;
    const { maxResponseBytes } = request.options;
    // A browser gives decoded bytes under the length of the encoded ones.
    const total = headers.has('content-encoding') ? undefined : Number(headers.get('content-length')) || undefined;

    async function read(): Promise<void> {
      const reader = response.stream().getReader();
      const decoder = decoderFor(response.charset);
      const chunks: Uint8Array<ArrayBuffer>[] = [];
      let loaded = 0;
      let partialText = '';
      for (let step; !(step = await reader.read()).done;) {
        loaded += step.value.length;
        if (loaded > maxResponseBytes) {
          throw new CallError('limit', `the body is over maxResponseBytes (${maxResponseBytes})`, { request });
        }
        chunks.push(new Uint8Array(step.value));
        partialText += decoder.decode(step.value, { stream: true });
        out.next({ type: HttpEventType.DownloadProgress, loaded, total, partialText });
      }
      out.next(response.with({ body: await new Blob(chunks).arrayBuffer() }));
      out.complete();
    }

    read().catch((error: unknown) => out.error(error));
    return () => response.close();
  });
}

function decoderFor(charset: string | undefined): TextDecoder {
  try {
    return new TextDecoder(charset);
  } catch {
    return new TextDecoder();
  }
}
