import type { Body } from './body.js';

/** What a part's headers say. Only a file has a file name. */
export interface PartLabel {
  readonly name: string;
  readonly filename?: string | undefined;
  readonly type?: string | undefined;
}

/** What a runtime may do its own way with bodies. */
export interface BodyServices {
  /** A part's boundary line and headers, up to and including the blank line. The names are escaped already. */
  framePart(boundary: string, label: PartLabel): string;
  /** Recognises a kind of body that only this runtime has. */
  adaptBody?(value: object, charset: string | undefined): Body | undefined;
  /** Starts work that must go on under a test's fake timers. */
  inRealTime(work: () => void): void;
}

export const webBodyServices: BodyServices = {
  framePart: (boundary, { name, filename, type }) =>
    `--${boundary}\r\nContent-Disposition: form-data; name="${name}"` +
    (filename === undefined ? '' : `; filename="${filename}"`) +
    (type ? `\r\nContent-Type: ${type}` : '') +
    '\r\n\r\n',
  inRealTime: (work) => work(),
};

export let bodyServices = webBodyServices;

export function installBodyServices(chosen: BodyServices): void {
  bodyServices = chosen;
}
