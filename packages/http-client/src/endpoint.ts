import type { StandardSchema } from '@rollcall/core';
import { checkOptions } from '@rollcall/core/options';
import { ENDPOINT_OPTIONS, type EndpointOptions, type EndpointSpec, type Method } from './endpoint-spec';
import type { RawReply, Reply } from './reply';
import type { Form, MultipartForm, Query, StreamBody } from './types';

type With<Args, Key extends string, Value> = Omit<Args, Key> & Record<Key, Value>;

type Returning<Result, Declared> = [Result] extends [Reply] ? RawReply<Declared> : Declared;

/** A Standard Schema, by the type that it takes. */
type SchemaTaking<Input> = StandardSchema & { readonly '~standard': { readonly types?: { readonly input: Input } } };

/** One operation of a service. Each method gives a new endpoint; the type parameters exist only for the compiler. */
export class Endpoint<Path extends string = string, Result = unknown, Args = unknown, Missing = never> {
  declare readonly types: { path: Path; result: Result | Missing; args: Args };

  constructor(readonly spec: EndpointSpec) {}

  /** Declares the type of the reply, or checks the reply with a Standard Schema, such as zod's, and takes its type. */
  returns<Declared>(schema?: StandardSchema<Declared>): Endpoint<Path, Returning<Result, Declared>, Args, Missing> {
    return new Endpoint({ ...this.spec, schema });
  }

  /** Gives status, headers and body for every status, and never an `HttpError`. */
  raw(): Endpoint<Path, RawReply<Result>, Args> {
    return new Endpoint({ ...this.spec, isRaw: true });
  }

  /** A 404 gives undefined. */
  dismiss404(): Endpoint<Path, Result, Args, undefined> {
    return new Endpoint({ ...this.spec, dismiss404: true });
  }

  /** A body for the client's encoder, which writes JSON by default. With a schema, what that makes of it is sent. */
  body<Declared>(schema?: SchemaTaking<Declared>): Endpoint<Path, Result, With<Args, 'body', Declared>, Missing> {
    return new Endpoint({ ...this.spec, bodyKind: 'json', bodySchema: schema });
  }

  form<Declared extends object = Form>(): Endpoint<Path, Result, With<Args, 'body', Declared>, Missing> {
    return new Endpoint({ ...this.spec, bodyKind: 'form' });
  }

  multipart<Declared extends object = MultipartForm>(): Endpoint<Path, Result, With<Args, 'body', Declared>, Missing> {
    return new Endpoint({ ...this.spec, bodyKind: 'multipart' });
  }

  /** Sent as it is. Once a stream has been read from, the call is not retried. */
  stream(): Endpoint<Path, Result, With<Args, 'body', StreamBody>, Missing> {
    return new Endpoint({ ...this.spec, bodyKind: 'stream' });
  }

  /** Types the query, which is a required argument if it has a required field. */
  query<Declared extends object = Query>(): Endpoint<Path, Result, With<Args, 'query', Declared>, Missing> {
    return new Endpoint({ ...this.spec, omissible: { ...this.spec.omissible, query: {} } });
  }

  /** Types the headers, likewise. */
  headers<Declared extends object>(): Endpoint<Path, Result, With<Args, 'headers', Declared>, Missing> {
    return new Endpoint({ ...this.spec, omissible: { ...this.spec.omissible, headers: {} } });
  }
}

function declare(method: Method) {
  return <Path extends string>(path: Path, options?: EndpointOptions): Endpoint<Path> => {
    checkOptions(`The endpoint ${method} ${path}`, ENDPOINT_OPTIONS, options);
    return new Endpoint({ ...options, method, path });
  };
}

/** In a path, `:name` stands for a whole segment and `{name}` for any part of one, or for a value in the query. */
export const get = declare('GET');
export const head = declare('HEAD');
export const post = declare('POST');
export const put = declare('PUT');
export const patch = declare('PATCH');
export const del = declare('DELETE');
