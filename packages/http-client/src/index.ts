export { loadBalance, type LoadBalanceOptions } from './balanced-axios';
export type { CallLogLevel } from './call-log';
export { del, type Endpoint, get, head, patch, post, put } from './endpoint';
export type { EndpointOptions } from './endpoint-spec';
export { createFetch, type FetchOptions } from './fetch/create-fetch';
export { type ClientControls, controlsOf, createHttpClient } from './http-client';
export type { ClientOptions, HttpClientOptions, Interceptor } from './options';
export { type AnsweredRequest, type Decoder, type ErrorDecoder, HttpError, type RawReply, type Reply } from './reply';
export { type OutgoingRequest, TRACE_HEADERS } from './request';
export type { EncodedBody, Encoder } from './request-body';
export { httpClientOptionsFrom } from './settings';
export type { StandardSchema } from '@rollcall/core';
export type {
  ArgumentsOf,
  CallOptions,
  Endpoints,
  Fallbacks,
  Form,
  HttpClient,
  MultipartForm,
  Query,
  StreamBody,
} from './types';
