import { Client } from 'rxcall';
import { cookieJar, memoryCache } from 'rxcall/node';

async function main() {
  const client = new Client({ baseUrl: process.env.API_URL, cookies: cookieJar(), cache: memoryCache() });
  await client.post('login').execute();
  await client.get('user').execute();
  await client.close();
}
main();
