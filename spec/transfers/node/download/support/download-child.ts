import { Client } from 'rxcall';
import { download } from 'rxcall/node';

const [url = '', path = ''] = process.argv.slice(2);
download(new Client(), url, path).subscribe();
