import { isObject } from '@rollcall/core/collections';
import { orUndefined, quote } from '@rollcall/core/errors';
import type { Resolved } from '@rollcall/core/options';
import { decodeText } from '@rollcall/core/text';
import { RequestPath } from '@rollcall/identity/paths';
import { splitTarget } from '@rollcall/wire/messages';
import { withinBase } from '../filters/global/base-path';
import type { RemoteTarget } from '../forwarding/service-pool';
import type { SideCall } from '../forwarding/side-calls';
import type { Admit } from '../guards/door';
import { prefixOf } from '../request/browsers';
import type { RequestContext } from '../request/context';
import type { GatewayRequest } from '../request/messages';
import { refusal } from '../request/problem';
import type { RouteTable } from '../routing/route-table';
import type { API_DOCS_OPTIONS } from './options';
import { authorizationThrough, nameOfTarget, rehearse, seenFromOutside } from './outside-paths';

const PROBE_MS = 2_000;
/** With more services than this, all are listed unasked. */
const MAX_PROBED = 200;

export interface DocumentParts {
  table: RouteTable;
  call: SideCall;
  admit: Admit | undefined;
}

/** Finds and fetches the services' OpenAPI documents, on behalf of whoever is looking. */
export class Documents {
  constructor(
    private readonly options: Resolved<typeof API_DOCS_OPTIONS>,
    private readonly parts: DocumentParts,
  ) {}

  /** A service that is slow or down stays on the list, and only one that says that it has no document goes. */
  async names(viewer: RequestContext): Promise<string[]> {
    if (this.options.documents) return this.options.documents.map(({ name }) => name);
    const all = [...this.#routedServices()];
    const signal = AbortSignal.timeout(PROBE_MS);
    const request = { method: 'HEAD', path: this.options.documentPath, query: '', headers: {} };
    const probes =
      all.length > MAX_PROBED
        ? []
        : all.map(([, target]) => this.parts.call(viewer, target, { ...request, signal: AbortSignal.any([signal]) }));
    const answers = await Promise.allSettled(probes);
    const lacksOne = (index: number): boolean =>
      answers[index]?.status === 'fulfilled' && answers[index].value.status === 404;
    return all.flatMap(([name], index) => (lacksOne(index) ? [] : name)).sort();
  }

  async get(viewer: RequestContext, name: string): Promise<object> {
    const source = await this.#sourceOf(viewer, name);
    if (!source) throw refusal('NO_API_DOCUMENT', `No route leads to a document named ${quote(name)}.`);
    const {
      target,
      request: { path, query, headers },
    } = source;
    const asking = {
      method: 'GET',
      path,
      query,
      headers: { accept: 'application/json', authorization: headers.authorization },
    };
    const { status, bytes } = await this.parts.call(viewer, target, { ...asking, signal: viewer.signal });
    const document = status === 200 ? orUndefined(() => JSON.parse(decodeText(bytes)) as unknown) : undefined;
    if (!isObject(document) || !(document.openapi ?? document.swagger))
      throw refusal(
        'INVALID_API_DOCUMENT',
        `${quote(name)} answered ${status} at ${path}, and not with an OpenAPI document in JSON.`,
      );
    // A route for documents often leads back to the gateway itself, and then the name says whose it is.
    const service =
      target.kind === 'url' && this.#routedServices().has(name.toLowerCase())
        ? name.toLowerCase()
        : nameOfTarget(target);
    const base = prefixOf(viewer) || '/';
    const place = document.swagger
      ? { host: undefined, schemes: undefined, basePath: base }
      : { servers: [{ url: base }] };
    return { ...seenFromOutside(document, service ?? '', this.parts.table, viewer), ...place };
  }

  async #sourceOf(
    viewer: RequestContext,
    name: string,
  ): Promise<{ target: RemoteTarget; request: GatewayRequest } | undefined> {
    const { documents, documentPath } = this.options;
    const { table, admit } = this.parts;
    if (documents) {
      const written = documents.find((each) => each.name === name)?.url.replace(/^(https?:\/\/[^/]*)?\/?/, '/');
      if (written === undefined) return undefined;
      const url = withinBase(written, viewer.routing.basePath) ?? written;
      await admit?.(viewer, new RequestPath(splitTarget(url).path));
      return rehearse(table, viewer, 'GET', url);
    }
    const target = this.#routedServices().get(name);
    if (!target) return undefined;
    const routes = table.list().filter((route) => nameOfTarget(route.target) === name);
    const headers = { authorization: routes.map((route) => authorizationThrough(route, viewer)).find(Boolean) };
    return { target, request: { method: 'GET', path: documentPath, query: '', headers } };
  }

  /** A route to a fixed URL may lead to somebody else's server, which is not asked unless it is listed. */
  #routedServices(): Map<string, RemoteTarget> {
    return new Map(
      this.parts.table.list().flatMap(({ target }) => (target.kind === 'service' ? [[target.service, target]] : [])),
    );
  }
}
