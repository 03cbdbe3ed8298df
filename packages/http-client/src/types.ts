import type { Endpoint } from './endpoint';

export type Value = string | number | boolean | bigint;

/** An array repeats its key; null and undefined leave it out. */
export type Query = Readonly<Record<string, Value | readonly Value[] | null | undefined>>;

type Braced<Text> = Text extends `${string}{${infer Name}}${infer Rest}` ? Name | Braced<Rest> : never;
type SegmentParams<Segment> = Segment extends `:${infer Name}` ? Name : Braced<Segment>;
type PathParams<Path> = Path extends `${infer Segment}/${infer Rest}`
  ? SegmentParams<Segment> | PathParams<Rest>
  : SegmentParams<Path>;

export interface CallOptions {
  query?: Query;
  headers?: Readonly<Record<string, string>>;
  signal?: AbortSignal;
}

type ParamsOf<Path> = [PathParams<Path>] extends [never] ? unknown : { params: Record<PathParams<Path>, Value> };
type BodyOf<Body> = [Body] extends [undefined] ? unknown : { body: Body };

export type ArgumentsOf<Declared> =
  Declared extends Endpoint<infer Path, unknown, infer Body> ? CallOptions & ParamsOf<Path> & BodyOf<Body> : never;
export type ResultOf<Declared> = Declared extends Endpoint<string, infer Result> ? Result : never;

export type Endpoints = Record<string, Endpoint>;

/** One method for each endpoint. Its argument is optional only if nothing in it is required. */
export type HttpClient<Declared extends Endpoints> = {
  [Name in keyof Declared]: CallOptions extends ArgumentsOf<Declared[Name]>
    ? (call?: ArgumentsOf<Declared[Name]>) => Promise<ResultOf<Declared[Name]>>
    : (call: ArgumentsOf<Declared[Name]>) => Promise<ResultOf<Declared[Name]>>;
};

export type Fallbacks<Declared extends Endpoints> = {
  [Name in keyof Declared]?: (
    call: ArgumentsOf<Declared[Name]>,
    cause: unknown,
  ) => ResultOf<Declared[Name]> | Promise<ResultOf<Declared[Name]>>;
};

/** A call's argument as the running code sees it. */
export interface CallArguments extends CallOptions {
  params?: Readonly<Record<string, Value | null | undefined>>;
  body?: unknown;
}
