// @tus/server is ESM only, so it runs in a process of its own. It stores uploads in the folder given, and prints its port.
import { FileStore } from '@tus/file-store';
import { Server } from '@tus/server';

// The metadata `answers` lists the statuses that the finish hook gives for an upload, in turn. The last is repeated.
const finishes = new Map();
async function onUploadFinish(_request, { id, metadata }) {
  const answers = metadata?.answers?.split(' ') ?? [];
  finishes.set(id, (finishes.get(id) ?? -1) + 1);
  const status = Number(answers[finishes.get(id)] ?? answers.at(-1));
  if (status >= 400) throw { status_code: status, body: 'refused' };
  return {};
}

const server = new Server({ path: '/files', datastore: new FileStore({ directory: process.argv[2] }), onUploadFinish });
const listener = server.listen(0, '127.0.0.1', () => console.log(listener.address().port));
