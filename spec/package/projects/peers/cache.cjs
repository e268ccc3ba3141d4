const { readdirSync } = require('node:fs');
const { diskCache } = require('rxcall/node');

async function main() {
  const store = diskCache('cache');
  await store.set('a', Buffer.from('kept'));
  const value = String(await store.get('a'));
  await store.delete('a');
  const left = readdirSync('cache', { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return { value, left: left.length };
}

main()
  .catch(({ message }) => message)
  .then((result) => console.log(JSON.stringify(result)));
