import { Client } from 'rxcall';
import { file } from 'rxcall/node';
import { RequiredClient } from './required.cjs';

async function main() {
  const values = new Map();
  const cache = { get: (key) => values.get(key), set: (key, value) => values.set(key, value), delete() {} };
  const client = new Client({ baseUrl: process.env.API_URL, cache });
  await client.post('upload', { multipart: { photo: file(process.argv[1]) } }).execute();
  await client.get('user').execute();
  const { source } = await client.get('user').execute();
  console.log(JSON.stringify({ source, sameClass: Client === RequiredClient }));
  await client.close();
}
main();
