import { option, type OptionsOf } from '@rollcall/core/options';
import type { EndpointSpec } from './endpoint-spec';

type Value = string | number | boolean | bigint;

/** Null and undefined are left out. */
type Fields<Item> = Readonly<Record<string, Item | readonly (Item | null | undefined)[] | null | undefined>>;

export type Query = Fields<Value | Date>;
export type Form = Query;
/** A `File` brings its name and type along. */
export type MultipartForm = Fields<Value | Blob | Uint8Array> | FormData;
export type StreamBody = AsyncIterable<Uint8Array | string> | Uint8Array | string;

type Braced<Text> = Text extends `${string}{${infer Name}}${infer Rest}` ? Name | Braced<Rest> : never;
type SegmentParams<Segment> = Segment extends `:${infer Name}` ? Name : Braced<Segment>;
type PathParams<Path> = Path extends `${infer Segment}/${infer Rest}`
  ? SegmentParams<Segment> | PathParams<Rest>
  : SegmentParams<Path>;
type Params<Template> = Template extends `${infer Path}?${infer Search}`
  ? Record<PathParams<Path>, Value> & Partial<Record<Braced<Search>, Query[string]>>
  : Record<PathParams<Template>, Value>;

export const CALL_OPTIONS = {
  /** Added to the URL. */
  query: option.value<Query>(),
  /** For this call, over the client's own. */
  headers: option.value<Readonly<Record<string, Value | null | undefined>>>(),
  /** Cancels the call. */
  signal: option.value<AbortSignal>(),
  /** In place of the method's deadline. */
  timeoutMs: option.duration({ min: 1 }),
  /** For a consistent-hash rule. */
  key: option.value<string | number>(),
  /** Within one incoming request, calls to this method with the same key share one outcome. */
  cacheKey: option.text(),
};

export interface CallOptions extends OptionsOf<typeof CALL_OPTIONS> {}

/** Any endpoint, whatever its type parameters. */
interface AnyEndpoint {
  readonly spec: EndpointSpec;
  readonly types: { path: string; result: unknown; args: unknown };
}

export type Endpoints = Record<string, AnyEndpoint>;

type ParamsArgument<Template> = keyof Params<Template> extends never
  ? unknown
  : object extends Params<Template>
    ? { params?: Params<Template> }
    : { params: Params<Template> };

export type ArgumentsOf<Declared extends AnyEndpoint> = Omit<CallOptions, keyof Declared['types']['args']> &
  ParamsArgument<Declared['types']['path']> &
  Declared['types']['args'];

type ResultOf<Declared extends AnyEndpoint, Dismisses> =
  Declared['types']['result'] | (true extends Dismisses ? undefined : never);

type Omissible<Args> = {
  [Key in keyof Args & ('query' | 'headers')]: object extends Args[Key] ? Key : never;
}[keyof Args & ('query' | 'headers')];

/** A query or headers with no required field may be left out. */
type Call<Declared extends AnyEndpoint, Args = Declared['types']['args']> = [Omissible<Args>] extends [never]
  ? ArgumentsOf<Declared>
  : Omit<ArgumentsOf<Declared>, Omissible<Args>> & Partial<Pick<Args, Omissible<Args>>>;

/** One method for each endpoint. Its argument is optional only if nothing in it is required. */
export type HttpClient<Declared extends Endpoints, Dismisses = false> = {
  [Name in keyof Declared]: object extends Call<Declared[Name]>
    ? (call?: Call<Declared[Name]>) => Promise<ResultOf<Declared[Name], Dismisses>>
    : (call: Call<Declared[Name]>) => Promise<ResultOf<Declared[Name], Dismisses>>;
};

export type Fallbacks<Declared extends Endpoints, Dismisses = false> = {
  [Name in keyof Declared]?: (
    call: ArgumentsOf<Declared[Name]>,
    cause: unknown,
  ) => ResultOf<Declared[Name], Dismisses> | Promise<ResultOf<Declared[Name], Dismisses>>;
};

export const CALL_ARGUMENTS = { ...CALL_OPTIONS, params: option.value<Query>(), body: option.value<unknown>() };

/** A call's argument as the running code sees it. */
export type CallArguments = OptionsOf<typeof CALL_ARGUMENTS>;
