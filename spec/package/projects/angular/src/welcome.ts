// Prerendered, from a file of public/ that no server has while the app is built.

import { HttpClient, provideHttpClient } from '@angular/common/http';
import { Component, inject } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { Client, json } from 'rxcall';
import { provideRxcall, provideRxcallClient } from 'rxcall/angular';

interface Words {
  hello: string;
}

@Component({
  template: '<p id="http">{{ viaHttp()?.hello }}</p><p id="client">{{ direct()?.hello }}</p>',
  providers: [provideRxcallClient({ angularInterceptors: true })],
})
class Welcome {
  readonly viaHttp = toSignal(inject(HttpClient).get<Words>('/i18n/fr.json'));
  readonly direct = toSignal(inject(Client).get('/i18n/fr.json').pipe(json<Words>()));
}

export default [{ path: '', component: Welcome, providers: [provideHttpClient(), provideRxcall()] }];
