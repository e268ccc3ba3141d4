// What Angular's own backend would refuse on a server.

import { HttpClient, provideHttpClient, type HttpErrorResponse } from '@angular/common/http';
import { Component, inject } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { provideRxcall } from 'rxcall/angular';
import { catchError, forkJoin, map, of, type Observable } from 'rxjs';

const outcomeOf = (request: Observable<unknown>) =>
  request.pipe(
    map(() => 'read'),
    catchError(({ status, error }: HttpErrorResponse) => of(`${status} ${error.kind}`)),
  );

@Component({ template: '<p id="limits">{{ outcomes() }}</p>' })
class Limits {
  readonly #http = inject(HttpClient);
  readonly outcomes = toSignal(
    forkJoin([
      outcomeOf(this.#http.get('/api/orders')),
      outcomeOf(this.#http.get('/api/long')),
      outcomeOf(this.#http.get('/api/orders', { integrity: 'sha256-AAAA' })),
    ]),
  );
}

export default [{ path: '', component: Limits, providers: [provideHttpClient(), provideRxcall()] }];
