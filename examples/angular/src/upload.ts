import { computed, signal } from '@angular/core';
import { CallError, progress, StatusError, type Call, type Client } from 'rxcall';
import { tap } from 'rxjs';

export type UploadStatus = 'queued' | 'sending' | 'done' | 'failed' | 'cancelled';

/** One file. Its Call is cold, so a retry is just another subscription. */
export class Upload {
  readonly status = signal<UploadStatus>('queued');
  readonly loaded = signal(0);
  readonly bytesPerSecond = signal(0);
  readonly problem = signal('');
  readonly active = computed(() => this.status() === 'queued' || this.status() === 'sending');
  readonly fraction = computed(() => (this.status() === 'done' ? 1 : this.loaded() / (this.file.size || 1)));
  readonly #call: Call;

  constructor(
    readonly file: File,
    client: Client,
  ) {
    this.#call = client.put(`files/${encodeURIComponent(file.name)}`, { body: file });
  }

  start(): void {
    this.status.set('queued');
    this.bytesPerSecond.set(0);
    this.#call
      .pipe(
        tap((event) => event.type === 'start' && this.status.set('sending')),
        progress('upload'),
      )
      .subscribe({
        next: ({ loaded, bytesPerSecond }) => {
          this.loaded.set(loaded);
          this.bytesPerSecond.set(bytesPerSecond);
        },
        complete: () => this.status.set('done'),
        error: (error: unknown) => {
          this.loaded.set(0);
          this.problem.set(explain(error));
          this.status.set(error instanceof CallError && error.kind === 'cancelled' ? 'cancelled' : 'failed');
        },
      });
  }

  cancel(): void {
    this.#call.cancel();
  }
}

function explain(error: unknown): string {
  if (error instanceof StatusError) {
    const { response } = error;
    const isJson = response.headers.get('content-type') === 'application/json';
    return isJson ? response.json<{ message: string }>().message : `The server answered ${response.status}`;
  }
  if (error instanceof CallError && error.kind === 'network') return 'The connection failed';
  if (error instanceof CallError && error.kind === 'timeout') return 'The server has gone quiet';
  return String(error);
}
