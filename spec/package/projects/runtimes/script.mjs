import process from 'node:process';
import { Client, fetchTransport } from 'rxcall';
import { makeCalls } from './calls.mjs';

const transport = process.argv[2] === 'fetch' ? fetchTransport() : undefined;
const client = new Client({ baseUrl: process.env.API_URL, transport });
const { protocol } = await client.get('echo').execute();
console.log(JSON.stringify({ protocol, ...(await makeCalls(client)) }));
await client.close();
