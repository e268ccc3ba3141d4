import type { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import tls, { type SecureContext, type TLSSocket } from 'node:tls';
import type { Handshake } from '../../../messages/connection-info.js';
import { CallError, messageOf, textOf } from '../../../errors/call-error.js';
import { lazy } from '../../../runtime/node/lazy.js';
import type { TlsOptions } from '../node-options.js';
import { chainOf, principalOf } from './certificate-chain.js';
import { pinCheck, type PinCheck } from './pins.js';
import { readCertificates, secureContextOf } from './secure-context.js';
import { verifyServer } from './verify-server.js';

/**
 * Starts TLS on sockets, and checks the chain, the name and the pins, each on its own, before any request is written.
 * Sessions are never resumed: a resumed one shows no certificate, so none of these checks could run.
 * After a failure it is for the caller to destroy the plain socket, which takes the secure one with it.
 */
export class TlsConnector {
  readonly #context: SecureContext;
  readonly #proxyContext: () => SecureContext;
  readonly #checkPins: PinCheck;
  readonly #ownChain: readonly X509Certificate[] | undefined;

  constructor(private readonly options: TlsOptions) {
    const { ca, extraCa, minVersion, secureContext, cert, pins } = options;
    this.#context = secureContextOf(options);
    this.#proxyContext = lazy(() => secureContextOf({ ca, extraCa, minVersion, secureContext }));
    this.#checkPins = pinCheck(pins);
    this.#ownChain = cert === undefined ? undefined : readCertificates(cert, 'cert');
  }

  /** `protocols` are offered by ALPN, the preferred one first. */
  async toOrigin(
    plain: Socket,
    host: string,
    protocols?: string[],
  ): Promise<{ socket: TLSSocket; handshake: Handshake }> {
    const { servername = host } = this.options;
    const socket = await this.#shakeHands(plain, servername, this.#context, protocols);
    const peerCertificates = verifyServer(socket, servername, this.options);
    for (const name of new Set([host, servername])) this.#checkPins(name, peerCertificates);
    const localCertificates = this.#ownChain ?? chainOf(socket.getCertificate());
    const handshake = {
      protocol: socket.getProtocol() ?? '',
      cipherSuite: socket.getCipher().standardName,
      peerCertificates,
      localCertificates,
      peerPrincipal: principalOf(peerCertificates) ?? '',
      localPrincipal: principalOf(localCertificates),
    };
    return { socket, handshake };
  }

  /** A proxy is trusted by the same roots. The client's certificate, verifiers and pins are for origins only. */
  async toProxy(plain: Socket, host: string): Promise<TLSSocket> {
    const socket = await this.#shakeHands(plain, host, this.#proxyContext());
    verifyServer(socket, host, {});
    return socket;
  }

  #shakeHands(plain: Socket, name: string, secureContext: SecureContext, protocols = ['http/1.1']): Promise<TLSSocket> {
    return new Promise((resolve, reject) => {
      const socket = tls.connect({
        socket: plain,
        secureContext,
        // RFC 6066 §3 allows neither an address nor a trailing dot.
        servername: isIP(name) ? undefined : name.replace(/\.$/, ''),
        ALPNProtocols: protocols,
        // `verifyServer` does the refusing. With the name left out here, `authorized` speaks of the chain alone.
        rejectUnauthorized: false,
        checkServerIdentity: () => undefined,
      });
      const fail = (cause: unknown): void => reject(handshakeFailure(name, cause, this.options));
      const closed = (): void => fail(new Error('the connection closed'));
      socket.once('error', fail).once('close', closed);
      // After the handshake Node reports an alert or a damaged record, but leaves the socket open. Its end would then
      // hide why a client certificate was refused, or pass for the end of a body.
      socket.on('error', (error: Error) => socket.destroy(error));
      socket.once('secureConnect', () => resolve(socket.off('close', closed)));
    });
  }
}

/** A connection that drops says nothing against the server's TLS, so it is a `network` error, which may be retried. */
function handshakeFailure(name: string, cause: unknown, options: TlsOptions): CallError {
  const code = textOf(cause, 'code') ?? '';
  const kind = /^(ERR_(SSL|OSSL|TLS)_|EPROTO$)/.test(code) ? 'tls' : 'network';
  // OpenSSL's errors have this beside a message full of its file names.
  const reason = (cause as { reason?: string }).reason ?? messageOf(cause);
  return new CallError(kind, `the TLS handshake with ${name} failed: ${reason}${adviceOn(code, options)}`, { cause });
}

function adviceOn(code: string, { minVersion = tls.DEFAULT_MIN_VERSION, secureContext }: TlsOptions): string {
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(code)) return '; expected TLS, but the port may be for http:';
  if (code.includes('NO_APPLICATION_PROTOCOL'))
    return '; the server speaks another version of HTTP, so check the http2 option';
  if (/PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL/.test(code)) {
    const expected = secureContext
      ? 'a version that tls.secureContext allows'
      : `${minVersion} or later (tls.minVersion)`;
    return `; expected ${expected}, but the server offers none`;
  }
  return /ALERT.*(CERT|UNKNOWN_CA|HANDSHAKE)/.test(code)
    ? '; if it wants a client certificate, check tls.cert or tls.pfx'
    : '';
}
