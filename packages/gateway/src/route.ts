export interface Route {
  readonly id: string;
  /** The service that matching requests go to. */
  readonly service: string;
}

export interface RouteMatch {
  readonly route: Route;
  /** What is removed from the front of the path before it goes upstream. */
  readonly strippedPrefix: string;
}

export interface RouteLocator {
  /** `path` is as the caller wrote it. */
  match(path: string): RouteMatch | undefined;
}
