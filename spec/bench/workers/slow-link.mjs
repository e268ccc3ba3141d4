// A relay on loopback that delays each direction by half a round trip, and limits nothing else.
import { connect, createServer } from 'node:net';

const { port, roundTrip } = JSON.parse(process.argv[2]);

function delay(from, to) {
  const later = (work) => setTimeout(work, roundTrip / 2);
  from.on('data', (chunk) => later(() => to.write(chunk)));
  from.on('close', () => later(() => to.end())).on('error', () => {});
}

const relay = createServer({ noDelay: true }, (client) => {
  const server = connect({ port, host: '127.0.0.1', noDelay: true });
  delay(client, server);
  delay(server, client);
});
relay.listen(0, '127.0.0.1', () => process.send('ready'));
process.on('message', () => process.send(relay.address().port));
