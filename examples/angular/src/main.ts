import { Component, provideBrowserGlobalErrorListeners } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter, RouterOutlet } from '@angular/router';

@Component({ selector: 'app-root', imports: [RouterOutlet], template: '<router-outlet />' })
class App {}

bootstrapApplication(App, {
  providers: [
    provideBrowserGlobalErrorListeners(),
    // rxcall is loaded with this route, and is no part of the first bundle.
    provideRouter([{ path: '', loadChildren: () => import('./upload-routes') }]),
  ],
}).catch(console.error);
