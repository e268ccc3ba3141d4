import { Client, fetchTransport, json, lines, part, text, toFetch } from 'rxcall';
import { MockTransport, useTransport } from 'rxcall/testing';
import { firstValueFrom, of, toArray } from 'rxjs';
import { afterEach, beforeEach, describe, expect, test, vi as timers } from 'vitest';
import cases from './cases.cjs';

// Vitest's command line cannot set the page's address.
const url = `${process.env.API_URL}/app/page`;
globalThis.jsdom?.reconfigure({ url });
globalThis.happyDOM?.setURL(url);

cases(
  { afterEach, beforeEach, describe, expect, test, timers },
  {
    Client,
    fetchTransport,
    json,
    lines,
    part,
    text,
    toFetch,
    MockTransport,
    useTransport,
    firstValueFrom,
    of,
    toArray,
  },
);
