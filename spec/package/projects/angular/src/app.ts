// Nothing here imports rxcall: only the lazy routes do.

import { provideHttpClient, withInterceptors, type HttpInterceptorFn } from '@angular/common/http';
import { Component, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { provideRouter, RouterOutlet } from '@angular/router';

@Component({ selector: 'app-root', imports: [RouterOutlet], template: '<router-outlet />' })
export class App {}

const marking: HttpInterceptorFn = (request, next) =>
  next(request.clone({ headers: request.headers.append('x-mark', 'app') }));

export const providers: ApplicationConfig['providers'] = [
  provideHttpClient(withInterceptors([marking])),
  provideClientHydration(),
  provideRouter([
    { path: 'welcome', loadChildren: () => import('./welcome') },
    { path: 'orders', loadChildren: () => import('./orders') },
    { path: 'limits', loadChildren: () => import('./limits') },
  ]),
];
