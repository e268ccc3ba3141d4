import { computed, inject, Injectable, signal } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { Client } from 'rxcall';
import { Upload } from './upload';

/** The list of uploads. All start at once: it is the client's dispatcher that makes them take turns. */
@Injectable()
export class Uploads {
  readonly #client = inject(Client);
  readonly all = signal<readonly Upload[]>([]);
  readonly limit = signal(0);
  readonly traffic = toSignal(this.#client.dispatcher.state$, { requireSync: true });

  /** It is 100% only once every file in the list is uploaded. What was sent of one that stopped counts for nothing. */
  readonly total = computed(() => {
    const all = this.all();
    const size = all.reduce((sum, upload) => sum + upload.file.size, 0);
    const loaded = all.reduce((sum, upload) => sum + upload.loaded(), 0);
    const done = all.filter((upload) => upload.status() === 'done').length;
    const percent = done === all.length ? 100 : Math.min(99, Math.floor((100 * loaded) / (size || 1)));
    return { size, loaded, done, percent };
  });

  constructor() {
    this.setLimit(2);
  }

  add(files: Iterable<File>): void {
    const added = Array.from(files, (file) => new Upload(file, this.#client));
    this.all.update((all) => [...all, ...added]);
    for (const upload of added) upload.start();
  }

  remove(upload: Upload): void {
    this.all.update((all) => all.filter((other) => other !== upload));
  }

  setLimit(maxConcurrent: number): void {
    this.limit.set(maxConcurrent);
    this.#client.dispatcher.configure({ maxConcurrent });
  }

  cancelAll(): void {
    this.#client.cancelAll();
  }
}
