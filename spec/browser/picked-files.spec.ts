import { rmSync } from 'node:fs';
import type { CallInit } from 'rxcall';
import { parseMultipart, tempFolder } from '../support/index.js';
import { stage, useChromium } from './support/stage.js';

useChromium();

/** A page with a form, in whose file input a file with this content has been picked. */
async function pageWithForm(content?: string) {
  const staged = await stage('a page', (_, response) => response.end());
  const { page } = staged;
  const path = tempFolder().write('notes.txt', content ?? '');
  await page.evaluate(`document.body.innerHTML = '<form><input type="file" name="notes"></form>'`);
  if (content !== undefined) {
    // Playwright's own way may read the file's size, which Chromium would then remember.
    const session = await page.context().newCDPSession(page);
    const { result } = await session.send('Runtime.evaluate', { expression: 'document.forms[0].notes' });
    await session.send('DOM.setFileInputFiles', { objectId: result.objectId, files: [path] });
    await session.detach();
  }
  return { ...staged, path };
}

test.each([50, false] as const)(
  'a picked file that is gone fails its call, and nothing is sent, with progressInterval %s',
  async (interval) => {
    const { run, requests, path } = await pageWithForm('hello');
    rmSync(path);
    const kinds = await run(async ({ api, client, settle }, progressInterval) => {
      const form = new FormData(document.forms[0]);
      const notes = form.get('notes') as File;
      const inits: CallInit[] = [
        { body: form },
        { multipart: form },
        { multipart: { title: 'a', notes } },
        { multipart: { notes: api.part(notes, { filename: 'b.txt' }) } },
        { multipart: { notes: () => notes as never } },
        { body: notes },
        { body: api.part(notes, { type: 'a/b' }) },
      ];
      const calls = inits.map((init) => client.post('a', { ...init, progressInterval }));
      const outcomes = await Promise.all([...calls, api.resumableUpload(client, 'files', notes)].map(settle));
      return outcomes.map(({ error }) => error?.kind);
    }, interval);

    expect(kinds).toEqual(Array(8).fill('body'));
    expect(requests()).toEqual([]);
  },
);

test('a picked file that is really empty is sent, unless its call is stopped at once', async () => {
  const { run, requests } = await pageWithForm('');
  await run(async ({ client }) => {
    client
      .post('stopped', { body: new FormData(document.forms[0]) })
      .subscribe()
      .unsubscribe();
    await client.post('sent', { body: new FormData(document.forms[0]) }).execute();
  });

  expect(requests().map(({ url }) => url)).toEqual(['/sent']);
  expect(await parseMultipart(requests()[0]!)).toMatchObject([{ filename: 'notes.txt', text: '' }]);
});

test('a file input where nothing was picked is sent as fetch sends it', async () => {
  const { run, requests } = await pageWithForm();
  await run(async ({ client }) => {
    const body = new FormData(document.forms[0]);
    await fetch('/a', { method: 'POST', body });
    await client.post('a', { body }).execute();
  });
  const [theirs, ours] = requests().map(({ headers, body }) =>
    body.toString().replaceAll(headers['content-type']!.split('boundary=')[1]!, ''),
  );

  expect(ours).toContain('filename=""');
  expect(ours).toBe(theirs);
});
