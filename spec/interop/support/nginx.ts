import { tempFolder, type Identity, type TempFolder } from '../../support/index.js';
import { start, type Program, type Service } from './program.js';

const NGINX: Program = { candidates: ['nginx', '/usr/sbin/nginx'], debianPackage: 'nginx-light' };

export interface NginxOptions {
  /** The folder that it serves. Default: a new, empty one. */
  root?: TempFolder;
  /** Serves https. */
  tls?: Identity;
  /** Speaks HTTP/2: by ALPN with `tls`, and without it to clients that know. */
  http2?: boolean;
  /** Directives for its `http` block. */
  http?: string;
}

/** Runs nginx with these directives in its `server` block, which has `listen` and `root` already. */
export async function startNginx(directives = '', options: NginxOptions = {}): Promise<Service & { root: TempFolder }> {
  const { root = tempFolder(), tls, http2, http = '' } = options;
  const home = tempFolder();
  const certificate = tls
    ? `ssl_certificate "${home.write('cert.pem', tls.cert)}"; ssl_certificate_key "${home.write('key.pem', tls.key)}";`
    : '';
  // The built-in paths are under /var, where only root may write.
  const tempPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);

  // With no master there is no worker, which under root would change user and lose access to the folders.
  const configuration = (port: number) => `
    daemon off;
    master_process off;
    ${process.getuid?.() === 0 ? 'user root;' : ''}
    pid nginx.pid;
    error_log stderr;
    events {}
    http {
      access_log off;
      ${tempPaths.join(' ')}
      ${http}
      server {
        listen 127.0.0.1:${port} ${tls ? 'ssl' : ''} ${http2 ? 'http2' : ''};
        root "${root.path}";
        ${certificate}
        ${directives}
      }
    }`;

  const service = await start(NGINX, tls ? 'https' : 'http', (port) => {
    return ['-e', 'stderr', '-p', home.path, '-c', home.write('nginx.conf', configuration(port))];
  });
  return { ...service, root };
}
