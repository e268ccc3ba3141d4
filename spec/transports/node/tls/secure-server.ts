import type { ServerOptions } from 'node:https';
import type { TLSSocket } from 'node:tls';
import { Client, type CallError, type TlsOptions } from 'rxcall';
import { failureOf, serve, until } from '../../../support/index.js';
import { toLoopback } from '../proxy/proxy-servers.js';

/** Answers with the common name of the client's certificate. */
export async function secureServer(tls: ServerOptions) {
  const seen = { bytes: 0, names: [] as unknown[], resumed: 0 };
  const server = await serve(
    ({ socket }, response) => response.end((socket as TLSSocket).getPeerCertificate().subject?.CN ?? 'anonymous'),
    { tls },
  );
  server.server.on('secureConnection', (socket: TLSSocket & { servername: unknown }) => {
    seen.names.push(socket.servername);
    seen.resumed += Number(socket.isSessionReused());
    socket.on('data', (chunk) => (seen.bytes += chunk.length));
  });
  const urlFor = (host = '127.0.0.1') => `https://${host}:${server.port}`;
  const call = (options: TlsOptions, host?: string) =>
    new Client({ tls: options, lookup: toLoopback }).get(urlFor(host));

  return Object.assign(server, {
    seen,
    get: (options: TlsOptions, host?: string) => call(options, host).execute(),
    /** The `tls` error of a call that must close its connection without sending a byte of the request. */
    async refusal(options: TlsOptions, host?: string): Promise<CallError> {
      const [bytes, open, accepted] = [seen.bytes, server.openConnections, server.connections];
      const error = await failureOf<CallError>(call(options, host));
      await until(() => server.connections > accepted && server.openConnections <= open);
      expect([error.kind, seen.bytes]).toEqual(['tls', bytes]);
      return error;
    },
  });
}
