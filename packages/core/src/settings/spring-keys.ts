export function keysUnder(prefix: string, names: string): string[] {
  return names
    .trim()
    .split(/\s+/)
    .map((name) => `${prefix}.${name}`);
}

export const JAVA_PARTS = "they set up the Java program's own parts";
export const PROXY_KEYS = [
  ...keysUnder('server', 'forward-headers-strategy use-forward-headers request.header.forwarded'),
  ...keysUnder(
    'server.tomcat',
    'remoteip internal-proxies host-header port-header protocol-header protocol-header-https-value remote-ip-header',
  ),
];
