import { unescape } from 'node:querystring';
import { resolveOptions } from '@rollcall/core/options';
import { baseOf } from '@rollcall/wire/messages';
import { FileResponses } from '../files/file-response';
import { escapeHtml, prefixOf } from '../request/browsers';
import type { RequestContext } from '../request/context';
import { type Filter, pretendToAnswer } from '../request/filter';
import type { GatewayResponse } from '../request/messages';
import { type DocumentParts, Documents } from './documents';
import { API_DOCS_OPTIONS, type ApiDocsOptions } from './options';

/** From swagger-ui-dist, which is held at 5.17 because later versions report each installation to a third party. */
const ASSETS = ['swagger-ui.css', 'swagger-ui-bundle.js', 'swagger-ui-standalone-preset.js'];
/** Whatever a document holds, the page runs only our scripts and talks only to the gateway. */
const POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'self'";
const START = `fetch(new URL('documents', document.currentScript.src))
  .then((reply) => reply.json())
  .then((urls) => SwaggerUIBundle({
    urls, dom_id: '#page', validatorUrl: null, deepLinking: true, layout: 'StandaloneLayout',
    presets: [SwaggerUIBundle.presets.apis, SwaggerUIStandalonePreset],
  }));`;

type Page = (context: RequestContext) => GatewayResponse | Promise<GatewayResponse>;

/** One page for all the services' OpenAPI documents. It runs after the guards, and before a route is chosen. */
export function apiDocs(given: ApiDocsOptions, parts: DocumentParts): Filter {
  const options = resolveOptions('apiDocs', API_DOCS_OPTIONS, given);
  const documents = new Documents(options, parts);
  const files = new FileResponses();
  const home = baseOf(options.path) || '/';
  // Beside the page, as with springdoc.
  const folder = `${home.replace(/(\/swagger-ui)?\/[^/]*$/, '')}/swagger-ui`;
  const documentsAt = `${folder}/documents`;

  const index: Page = (context) => {
    const at = escapeHtml(prefixOf(context) + folder);
    const scripts = [...ASSETS.slice(1), 'start.js'].map((name) => `<script src="${at}/${name}"></script>`).join('');
    const head = `<meta charset="utf-8"><title>APIs</title><link rel="icon" href="data:,"><link rel="stylesheet" href="${at}/swagger-ui.css">`;
    return text(
      'text/html',
      `<!doctype html><html lang="en">${head}<body style="margin:0"><div id="page"></div>${scripts}</body></html>`,
    );
  };
  const list: Page = async (context) => {
    const urlOf = (name: string): string => `${prefixOf(context)}${documentsAt}/${encodeURIComponent(name)}`;
    return json((await documents.names(context)).map((name) => ({ name, url: urlOf(name) })));
  };
  const one: Page = async (context) =>
    json(await documents.get(context, unescape(context.request.path.slice(documentsAt.length + 1))));
  const pages = new Map<string, Page>([
    [home, index],
    [`${folder}/index.html`, index],
    [`${folder}/start.js`, () => text('text/javascript', START)],
    [documentsAt, list],
    ...ASSETS.map((name): [string, Page] => [
      `${folder}/${name}`,
      (context) => files.of(require.resolve(`swagger-ui-dist/${name}`), context),
    ]),
  ]);
  const pageAt = (path: string): Page | undefined =>
    pages.get(path) ?? (path.startsWith(`${documentsAt}/`) ? one : undefined);
  return {
    name: 'api-docs',
    type: 'pre',
    order: 4,
    shouldFilter: ({ request: { method, path }, response }) =>
      !response && ['GET', 'HEAD'].includes(method) && pageAt(path) !== undefined,
    rehearse: pretendToAnswer,
    async run(context) {
      context.response = await pageAt(context.request.path)?.(context);
    },
  };
}

function json(value: object): GatewayResponse {
  return text('application/json', JSON.stringify(value));
}

function text(type: string, body: string): GatewayResponse {
  const headers = {
    'content-security-policy': POLICY,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  return { status: 200, headers: { ...headers, 'content-type': `${type}; charset=utf-8` }, body };
}
