export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** One operation of a service. `Result` and `Body` exist only for the compiler. */
export interface Endpoint<Path extends string = string, Result = unknown, Body = unknown> {
  readonly method: Method;
  readonly path: Path;
  /** Declares the type of the reply. */
  returns<Declared>(): Endpoint<Path, Declared, Body>;
  /** Declares the type of the JSON body, which makes it a required argument. */
  body<Declared>(): Endpoint<Path, Result, Declared>;
}

function declare(method: Method) {
  return <Path extends string>(path: Path): Endpoint<Path, unknown, undefined> => {
    const endpoint: Endpoint<Path, never, never> = { method, path, returns: () => endpoint, body: () => endpoint };
    return endpoint;
  };
}

/** In a path, `:name` stands for a whole segment and `{name}` for any part of one. */
export const get = declare('GET');
export const post = declare('POST');
export const put = declare('PUT');
export const patch = declare('PATCH');
export const del = declare('DELETE');
