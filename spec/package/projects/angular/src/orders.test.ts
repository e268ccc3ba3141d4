import { HttpClient, provideHttpClient } from '@angular/common/http';
import { ApplicationRef } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { Client, json } from 'rxcall';
import { provideRxcall, provideRxcallClient } from 'rxcall/angular';
import { MockTransport, useTransport } from 'rxcall/testing';
import { firstValueFrom } from 'rxjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Orders } from './orders';

declare const process: { env: Record<string, string> };

describe.each([
  [
    'provideRxcall',
    (transport: MockTransport) => [provideHttpClient(), provideRxcall(() => ({ baseUrl: '/api', transport }))],
  ],
  [
    'provideRxcallClient, on a stand-in',
    (transport: MockTransport) => {
      onTestFinished(useTransport(transport));
      return [provideRxcallClient({ baseUrl: '/api', angularInterceptors: true })];
    },
  ],
])('with %s', (_, providersFor) => {
  test('a component is stable before the answer, shows it, and sends a file', async () => {
    const transport = new MockTransport();
    TestBed.configureTestingModule({ providers: providersFor(transport) });
    const fixture = TestBed.createComponent(Orders);
    await fixture.whenStable();

    transport.expectOne('GET /api/orders').respond({ json: ['tea'] });
    fixture.nativeElement.querySelector('button').click();
    const upload = await transport.expectOne('POST /api/orders').read();
    upload.respond();
    await fixture.whenStable();

    expect(upload.text()).toMatch(/filename="receipt.txt".*paid/s);
    expect(fixture.nativeElement.textContent).toBe('teaSendSent');
    transport.verify();
  });
});

test('HttpClient is stable before the answer, sends a FormData and gets a Blob', async () => {
  const transport = new MockTransport();
  TestBed.configureTestingModule({ providers: [provideHttpClient(), provideRxcall({ transport })] });
  const form = new FormData();
  form.append('receipt', new File(['paid'], 'receipt.txt'));

  const blob = firstValueFrom(TestBed.inject(HttpClient).post('/api/orders', form, { responseType: 'blob' }));
  await TestBed.inject(ApplicationRef).whenStable();
  const upload = await transport.expectOne('POST /api/orders').read();
  upload.respond({ body: 'thanks' });

  expect(upload.text()).toMatch(/filename="receipt.txt".*paid/s);
  expect(await (await blob).text()).toBe('thanks');
});

test('a real call sends a File', async () => {
  TestBed.configureTestingModule({ providers: [provideRxcallClient({ baseUrl: process.env['API_URL'] })] });
  const call = TestBed.inject(Client).put('receipt', { body: new File(['paid'], 'receipt.txt') });
  expect(await firstValueFrom(call.pipe(json()))).toEqual({ id: 7, name: 'Ada' });
});
