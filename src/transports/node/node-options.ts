import type { Certificate } from '../../messages/connection-info.js';
import type { CacheStore } from '../../features/cache/node/cache-store.js';
import type { CookieJar } from '../../features/cookies/node/cookie-jar.js';

/** The client options that only Node honours. In a browser, setting one is an error. */
export interface NodeOptions {
  /** Default: Node's roots, and no client certificate. */
  tls?: TlsOptions;
  /** From `cookieJar()`. Default: off. */
  cookies?: CookieJar | false;
  /** From `memoryCache()` or `diskCache()`, or your own. Default: off. */
  cache?: CacheStore | false;
  /** `false` gives each exchange a connection of its own. Default: on. */
  keepAlive?: KeepAliveOptions | boolean;
  /**
   * `true` speaks HTTP/2 to the https servers that offer it, and HTTP/1.1 to the rest. `'prior-knowledge'` speaks it
   * without asking, also in clear text. Default: off.
   */
  http2?: boolean | 'prior-knowledge';
  /** Resolves host names, as `dns.lookup` does. Default: the system's. */
  lookup?: Lookup;
  /** A Unix socket or Windows named pipe that takes all calls, whatever host their URLs name. Default: none. */
  socketPath?: string;
  /** The IP address of this machine that connections leave from. Default: the system's choice. */
  localAddress?: string;
  /** For a response's head. Default: 64 KiB. */
  maxHeaderBytes?: number;
}

/** How idle connections are kept. */
export interface KeepAliveOptions {
  /** In ms; a server's Keep-Alive header may shorten it. Default: what that header allows, else 4 s. */
  idleTimeout?: number;
  /** Over all hosts; the longest idle is closed first. Default: 128. */
  maxIdle?: number;
}

/** The shape of `dns.lookup`. */
export type Lookup = (
  hostname: string,
  options: { all: true },
  callback: (error: Error | null, addresses: string | readonly { address: string }[], family?: number) => void,
) => void;

/** Certificates or a key in PEM: the content, not a path. */
export type Pem = string | Uint8Array;

/** Whom to trust, and who to be. */
export interface TlsOptions {
  /** Replaces Node's roots. */
  ca?: Pem | readonly Pem[];
  /** Adds to Node's roots, or to `ca`. */
  extraCa?: Pem | readonly Pem[];
  /** The client's certificate, followed by any intermediates. */
  cert?: Pem;
  /** The private key of `cert`. */
  key?: Pem;
  /** The client's certificate and key as PKCS#12, in place of `cert` and `key`. */
  pfx?: Uint8Array;
  /** For `key` or `pfx`. */
  passphrase?: string;
  /**
   * `sha256/BASE64` hashes of public keys, one of which must be in the server's chain: a list for all hosts, or lists
   * by host. `*.example.com` covers one more label, and `**.example.com` any number.
   */
  pins?: readonly string[] | Readonly<Record<string, readonly string[]>>;
  /** Replaces the check of the server's name, and only that. */
  verifyHostname?: (host: string, certificate: Certificate) => boolean;
  /** Replaces the check of the server's chain, and only that. */
  verifyChain?: (certificates: readonly Certificate[], trustedByDefault: boolean) => boolean;
  /** From `tls.createSecureContext`, in place of `ca` to `passphrase` and `minVersion`. */
  secureContext?: { readonly context: unknown };
  /** The name to ask for and to check. Default: the URL's host. */
  servername?: string;
  /** Default: Node's, `'TLSv1.2'`. */
  minVersion?: 'TLSv1' | 'TLSv1.1' | 'TLSv1.2' | 'TLSv1.3';
}
