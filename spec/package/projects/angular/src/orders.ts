import { Component, inject, signal } from '@angular/core';
import { Client, json, progress } from 'rxcall';
import { provideRxcallClient } from 'rxcall/angular';

@Component({
  template: '<p id="orders">{{ orders() }}</p><button (click)="send()">Send</button><output>{{ sent() }}</output>',
})
export class Orders {
  readonly #client = inject(Client);
  readonly orders = signal<string[]>([]);
  readonly sent = signal('');

  constructor() {
    this.#client
      .get('orders')
      .pipe(json<string[]>())
      .subscribe((orders) => this.orders.set(orders));
  }

  send(): void {
    this.#client
      .post('orders', { multipart: { receipt: new File(['paid'], 'receipt.txt') } })
      .pipe(progress('upload'))
      .subscribe({ complete: () => this.sent.set('Sent') });
  }
}

export default [
  { path: '', component: Orders, providers: [provideRxcallClient({ baseUrl: '/api', angularInterceptors: true })] },
];
