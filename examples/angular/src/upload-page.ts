import { Component, inject, signal, viewChild, type ElementRef } from '@angular/core';
import { SizePipe } from './size-pipe';
import type { Upload } from './upload';
import { Uploads } from './uploads';

/** Names, and sizes in MB. The server refuses the program. */
const SAMPLES = { 'itinerary.pdf': 2.4, 'setup.exe': 5.1, 'harbour.mov': 64, 'interview.wav': 38, 'photos.zip': 27 };

@Component({
  selector: 'app-upload-page',
  templateUrl: './upload-page.html',
  imports: [SizePipe],
  // The whole page takes a drop, or a near miss would make the browser open the file.
  host: {
    '(document:dragover)': 'dragOver($event)',
    '(document:dragleave)': 'dragging.set(false)',
    '(document:drop)': 'drop($event)',
  },
})
export class UploadPage {
  protected readonly uploads = inject(Uploads);
  protected readonly dragging = signal(false);
  private readonly chooser = viewChild.required<ElementRef<HTMLElement>>('chooser');

  protected dragOver(event: DragEvent): void {
    event.preventDefault();
    this.dragging.set(true);
  }

  protected drop(event: DragEvent): void {
    event.preventDefault();
    this.dragging.set(false);
    this.uploads.add(event.dataTransfer?.files ?? []);
  }

  protected pick(input: HTMLInputElement): void {
    this.uploads.add(input.files ?? []);
    input.value = '';
  }

  protected addSamples(): void {
    this.uploads.add(Object.entries(SAMPLES).map(([name, size]) => new File([new Uint8Array(size * 1e6)], name)));
  }

  /** The job of a row's first button changes, so that the keyboard's focus stays on it. */
  protected actionOf(upload: Upload): 'Cancel' | 'Retry' | 'Clear' {
    return upload.active() ? 'Cancel' : upload.status() === 'done' ? 'Clear' : 'Retry';
  }

  protected act(upload: Upload): void {
    const action = this.actionOf(upload);
    if (action === 'Cancel') return upload.cancel();
    if (action === 'Retry') return upload.start();
    this.remove(upload);
  }

  protected remove(upload: Upload): void {
    this.uploads.remove(upload);
    this.chooser().nativeElement.focus();
  }

  protected kindOf({ name }: File): string {
    return /\.(\w{1,4})$/.exec(name)?.[1] ?? 'file';
  }
}
