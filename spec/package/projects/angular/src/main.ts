import { bootstrapApplication } from '@angular/platform-browser';
import { App, providers } from './app';

const app = await bootstrapApplication(App, { providers });
await app.whenStable();
document.title = 'Stable';
