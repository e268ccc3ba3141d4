import type { Routes } from '@angular/router';
import { provideRxcallClient } from 'rxcall/angular';
import { UploadPage } from './upload-page';
import { Uploads } from './uploads';

/** The client is this route's alone, so its limit and "Cancel all" touch no other request of the app. */
export default [
  { path: '', component: UploadPage, providers: [provideRxcallClient({ baseUrl: '/api' }), Uploads] },
] satisfies Routes;
