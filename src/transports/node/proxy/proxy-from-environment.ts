import { BlockList, isIP } from 'node:net';
import { endpointOf, type Endpoint } from '../sockets/endpoint.js';

type Environment = Readonly<Record<string, string | undefined>>;

/** The proxy URL that the environment names for a target, by curl's rules. A lower-case variable wins. */
export function proxyFromEnvironment(target: URL, environment: Environment): string | undefined {
  const read = (name: string): string | undefined => {
    const underCgi = name === 'http_proxy' && environment.REQUEST_METHOD !== undefined;
    if (!underCgi) return environment[name] || environment[name.toUpperCase()];
    // There a request's Proxy header arrives as HTTP_PROXY, which Windows would also give for the lower-case name.
    return Object.keys(environment).includes(name) ? environment[name] : undefined;
  };
  const proxy = read(`${target.protocol.slice(0, -1)}_proxy`) || read('all_proxy');
  const endpoint = endpointOf(target);
  const exempt =
    read('no_proxy')
      ?.toLowerCase()
      .split(/[\s,]+/) ?? [];
  if (!proxy || exempt.some((entry) => covers(entry, endpoint))) return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}

/** An entry is `*`, a domain with its subdomains, an address or a CIDR range, and may name a port. */
function covers(entry: string, { host, port }: Endpoint): boolean {
  if (entry === '*') return true;
  const [, written = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (onlyPort && Number(onlyPort) !== port) return false;
  const name = written.replace(/^\*?\.|\.$|[[\]]/g, '');
  if (isIP(host)) return inRange(host, name);
  return name !== '' && `.${host.replace(/\.$/, '')}`.endsWith(`.${name}`);
}

function inRange(address: string, range: string): boolean {
  const [family, size] = isIP(address) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const [, network = '', bits = size] = /^([^/]*)(?:\/(\d+))?$/.exec(range) ?? [];
  if (isIP(network) !== isIP(address) || Number(bits) > size) return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits), family);
  return list.check(address, family);
}
