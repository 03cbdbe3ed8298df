export { del, type Endpoint, get, patch, post, put } from './endpoint';
export { createHttpClient, type HttpClientOptions } from './http-client';
export { HttpError } from './http-error';
export type { CallOptions, Fallbacks, HttpClient, Query } from './types';
