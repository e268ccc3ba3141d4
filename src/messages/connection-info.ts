/** How long each step of the last exchange took, in ms. A step that did not happen, or that a browser hides, is 0. */
export interface Timings {
  readonly dns: number;
  /** TCP, and a proxy's tunnel. */
  readonly connect: number;
  readonly tls: number;
  readonly send: number;
  /** From the end of the request to the response's head. */
  readonly wait: number;
  /** The body. For a streamed one, this and `total` grow when it has arrived. */
  readonly receive: number;
  readonly total: number;
}

/** A certificate, as Node's `X509Certificate` gives it. */
export interface Certificate {
  readonly subject: string;
  readonly issuer: string;
  readonly subjectAltName: string | undefined;
  readonly serialNumber: string;
  readonly validFrom: string;
  readonly validTo: string;
  readonly fingerprint256: string;
  /** DER. */
  readonly raw: Uint8Array;
  /** PEM. */
  toString(): string;
}

/** What a TLS connection agreed on. */
export interface Handshake {
  /** Such as `TLSv1.3`. */
  readonly protocol: string;
  /** IANA's name, such as `TLS_AES_256_GCM_SHA384`. */
  readonly cipherSuite: string;
  /** The server's own first. */
  readonly peerCertificates: readonly Certificate[];
  /** Empty without a client certificate. */
  readonly localCertificates: readonly Certificate[];
  /** The subject of the server's certificate, such as `CN=api.example.com`. */
  readonly peerPrincipal: string;
  readonly localPrincipal: string | undefined;
}
