/** The path of an app or an instance, after `/eureka/`. Colons stay as Java clients send them. */
export function eurekaPath(app: string, ...id: string[]): string {
  return ['apps', app, ...id].map((step) => encodeURIComponent(step).replaceAll('%3A', ':')).join('/');
}
