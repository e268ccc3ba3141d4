import { isPlatformServer, PlatformLocation } from '@angular/common';
import { inject, PLATFORM_ID } from '@angular/core';

/** Tells what the page's relative URLs resolve against, if there is a page. */
export type PageBase = () => string | undefined;

export function injectPageBase(): PageBase {
  if (!isPlatformServer(inject(PLATFORM_ID))) {
    return () => (typeof document === 'undefined' ? undefined : document.baseURI);
  }
  const location = inject(PlatformLocation);
  return () => {
    const { protocol, hostname, port, href } = location;
    if (!protocol.startsWith('http')) return undefined;
    return new URL(location.getBaseHrefFromDOM() || href, `${protocol}//${hostname}:${port}`).href;
  };
}

/** A URL that cannot be resolved stays as it is, and the client says what is wrong with it. */
export function onPage(url: string, pageBase: PageBase): string {
  try {
    return new URL(url, pageBase()).href;
  } catch {
    return url;
  }
}
