import { bootstrapApplication, type BootstrapContext } from '@angular/platform-browser';
import { provideServerRendering, RenderMode, withRoutes } from '@angular/ssr';
import { App, providers } from './app';

const onServer = provideServerRendering(
  { maxResponseBodySize: 1000 },
  withRoutes([
    { path: 'welcome', renderMode: RenderMode.Prerender },
    { path: '**', renderMode: RenderMode.Server },
  ]),
);

export default (context: BootstrapContext) =>
  bootstrapApplication(App, { providers: [...providers, onServer] }, context);
