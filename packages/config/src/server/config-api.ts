import { createHash } from 'node:crypto';
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import { AccessControl, type Grant, type Handler, RollcallError } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import { property } from '@rollcall/settings/sources';
import { splitTarget } from '@rollcall/wire/messages';
import { sendJson } from '@rollcall/wire/serving';
import { MARKS_HEADER, STALE_HEADER, STAMP_HEADER } from '../changes';
import { Decryption } from '../decryption';
import { type Environment, V2_MEDIA_TYPE } from '../environment';
import { AppScope, stemOf } from '../repositories/app-scope';
import { Marks } from '../repositories/progress';
import type { PlainFile, Query } from '../repositories/repository';
import { ChangeNotices } from './change-notices';
import { serveCipher } from './cipher-routes';
import { environmentDocument, rendering } from './documents';
import { CONFIG_API_OPTIONS, type ConfigApiOptions } from './options';
import { encodingOf, resolveFile } from './plain-files';
import { type HookSecrets, provesSecret } from './push-hooks';
import { readRoute, type Route, type Selection } from './route';

const TEXT = 'text/plain; charset=utf-8';
const STATUS_BY_CODE: Partial<Record<string, number>> = {
  INVALID_ARGUMENT: 400,
  REPOSITORY_REFUSED: 403,
  NOT_FOUND: 404,
  INVALID_SETTING: 500,
  REPOSITORY_UNREACHABLE: 503,
  START_FAILED: 503,
};

/** Spring Cloud Config's routes. They take almost any path, so in express mount them last, or under a prefix. */
export function createConfigApi(options: ConfigApiOptions): Handler {
  const api = new ConfigApi(options);
  return (request, response, next) => void api.handle(request, response, next);
}

class ConfigApi {
  readonly #options: Resolved<typeof CONFIG_API_OPTIONS>;
  readonly #access: AccessControl;
  readonly #decryption: Decryption;
  /** Every client repeats its request for a broken file every few seconds. */
  readonly #faults: OutageLog;
  readonly #notices: ChangeNotices | undefined;

  constructor(given: ConfigApiOptions) {
    const options = (this.#options = resolveOptions('The config API', CONFIG_API_OPTIONS, given));
    this.#access = options.access ?? new AccessControl();
    this.#decryption = new Decryption(options.cipher, options.logger);
    this.#faults = new OutageLog(options.logger, 'A request');
    this.#notices = options.monitor && new ChangeNotices(options.repository, options.monitor.signal);
  }

  async handle(request: IncomingMessage, response: ServerResponse, next?: () => void): Promise<void> {
    const { prefix, cipher, openDecrypt, monitor, logger } = this.#options;
    const { path, query } = splitTarget(request.url);
    const refuse = (status: number, message: string): void => {
      sendJson(response, status, { status, error: STATUS_CODES[status], message });
    };
    const pass = next ?? refuse.bind(undefined, 404, `There is no such route; try ${prefix}/<app>/<profile>.`);
    try {
      if (monitor && request.method === 'POST' && path.replace(/\/$/, '') === (monitor.path ?? `${prefix}/monitor`)) {
        await this.#takeHook(request, response, monitor.secrets ?? {});
        return;
      }
      if (!path.startsWith(`${prefix}/`)) {
        pass();
        return;
      }
      const grant = this.#authenticate(request, response);
      if (!grant) return;
      const parameters = new URLSearchParams(query);
      const route = readRoute(request.method, path.slice(prefix.length), parameters);
      const allow = route?.kind === 'encrypt' || route?.kind === 'decrypt' ? ['POST'] : ['GET', 'HEAD'];
      if (!route) {
        pass();
      } else if (!allow.includes(request.method ?? '')) {
        response.setHeader('allow', allow.join(', '));
        refuse(405, `This path takes ${allow.join(' or ')}.`);
      } else if (route.kind === 'decrypt' && (this.#access.isOpen ? !openDecrypt : grant.role !== 'admin')) {
        refuse(
          403,
          `/decrypt needs admin credentials${this.#access.isOpen ? '; set spring.security.user.password' : ''}.`,
        );
      } else if (route.kind === 'changes') {
        if (this.#notices && request.method === 'GET') this.#notices.add(response);
        else pass();
      } else if ('selection' in route) {
        const resolves = parameters.get('resolvePlaceholders') !== 'false';
        await this.#serve(route, this.#scopeOf(grant), request, response, resolves);
      } else {
        await serveCipher(route.kind, cipher, request, response);
      }
    } catch (error) {
      const status = STATUS_BY_CODE[codeOf(error) ?? ''];
      if (status === undefined) logger.error({ err: error }, 'A request failed');
      else if (status === 500) this.#faults.failed(error);
      refuse(status ?? 500, status ? messageOf(error) : 'The config server failed; its log has the cause.');
    }
  }

  #authenticate(request: IncomingMessage, response: ServerResponse): Grant | undefined {
    const grant = this.#access.authenticate(request, response);
    if (grant?.role !== 'peer') return grant;
    throw new RollcallError('REPOSITORY_REFUSED', 'A peer token is for registries, and reads no settings.');
  }

  #scopeOf(grant: Grant): AppScope | undefined {
    if (!('app' in grant) || grant.app === undefined) return undefined;
    const { sharedFiles } = this.#options;
    return new AppScope({ app: grant.app, profiles: grant.profiles, apps: this.#access.apps, sharedFiles });
  }

  async #takeHook(request: IncomingMessage, response: ServerResponse, secrets: HookSecrets): Promise<void> {
    if (Object.values(secrets).some(Boolean)) {
      if (!(await provesSecret(request, secrets)))
        throw new RollcallError('REPOSITORY_REFUSED', 'The hook has no signature or token that fits a webhook-secret.');
    } else if (!this.#authenticate(request, response)) {
      return;
    }
    await this.#notices?.pushed();
    // Spring lists the apps that it guesses from the files' names. Here each client finds out for itself.
    sendJson(response, 200, ['*']);
  }

  async #serve(
    route: Extract<Route, { selection: Selection }>,
    scope: AppScope | undefined,
    request: IncomingMessage,
    response: ServerResponse,
    resolves: boolean,
  ): Promise<void> {
    const { apps, profiles, labels } = route.selection;
    scope?.requireApps(apps);
    const { accept = '', 'x-config-token': token } = request.headers;
    const marks = new Marks(request.headers[MARKS_HEADER]?.toString());
    const queries = (labels.length > 0 ? labels.toReversed() : [undefined]).map((label) => ({
      apps,
      profiles,
      label,
      token: token?.toString(),
      scope,
      marks,
    }));
    if (route.kind === 'environment') {
      // Taken before the read, so that a change during it is not missed.
      if (this.#notices) response.setHeader(STAMP_HEADER, this.#notices.notice.stamp);
      const isV2 = accept.includes(V2_MEDIA_TYPE);
      const document = environmentDocument(route.selection, await this.#environment(queries), isV2);
      if (marks.isBehind) {
        const message = 'This server cannot fetch its repository, and its copy may be older than what the caller has.';
        throw new RollcallError('REPOSITORY_UNREACHABLE', message);
      }
      if (marks.text) response.setHeader(MARKS_HEADER, marks.text);
      if (marks.isStale) response.setHeader(STALE_HEADER, 'true');
      send(request, response, document, isV2 ? V2_MEDIA_TYPE : 'application/json');
    } else if (route.kind === 'rendering') {
      const document = rendering(await this.#environment(queries), route.format, resolves);
      send(request, response, document, route.format === 'json' ? 'application/json' : TEXT);
    } else {
      const { bytes, modifiedAtMs } = await this.#file(queries, route.path, scope);
      const encoding = accept.includes('application/octet-stream') ? undefined : encodingOf(bytes);
      const text = resolves ? encoding?.decode(bytes) : undefined;
      if (encoding && text?.includes('${')) {
        // It changes with the settings too, so the file's own date would mislead.
        const environment = await this.#environment(queries, true);
        send(request, response, resolveFile(text, encoding, route.path, environment), encoding.type);
      } else {
        send(request, response, bytes, encoding?.type ?? 'application/octet-stream', modifiedAtMs);
      }
    }
  }

  async #environment(queries: readonly Query[], acceptEmpty = this.#options.acceptEmpty): Promise<Environment> {
    const { repository, overrides, decrypt } = this.#options;
    const found = await Promise.all(queries.map((query) => repository.environment(query)));
    const sources = found.flatMap((environment) => environment.sources);
    if (sources.length === 0 && !acceptEmpty)
      throw new RollcallError('NOT_FOUND', 'There are no settings for this app and profile.');
    const properties = Object.entries(overrides).map(([key, text]) => property(key, text, 'overrides'));
    if (properties.length > 0) sources.unshift({ name: 'overrides', properties });
    return {
      version: found.flatMap(({ version }) => version ?? []).join() || undefined,
      sources: decrypt ? sources.map((source) => this.#decryption.apply(source)) : sources,
    };
  }

  async #file(queries: readonly Query[], path: string, scope: AppScope | undefined): Promise<PlainFile> {
    let file: PlainFile | undefined;
    for (const query of queries) file ??= await this.#options.repository.file(query, path);
    // A file that is missing is refused like any other, so that the answer does not tell which exist.
    if (!file?.isAppsOwn) {
      scope?.requireFile([path]);
      if (file?.profile !== undefined) scope?.requireProfile(stemOf(path), file.profile);
    }
    if (file) return file;
    throw new RollcallError('NOT_FOUND', `There is no file ${quote(path)}.`);
  }
}

function send(
  request: IncomingMessage,
  response: ServerResponse,
  body: string | Buffer,
  type: string,
  modifiedAtMs?: number,
): void {
  const etag = `"${createHash('sha256').update(body).digest('base64url').slice(0, 22)}"`;
  const lastModified = modifiedAtMs === undefined ? undefined : new Date(modifiedAtMs).toUTCString();
  const { 'if-none-match': knownTags, 'if-modified-since': knownDate = '' } = request.headers;
  const isKnown = knownTags ? knownTags.includes(etag) : Date.parse(knownDate) >= Date.parse(lastModified ?? '');
  response.writeHead(isKnown ? 304 : 200, {
    etag,
    ...(lastModified && { 'last-modified': lastModified }),
    ...(!isKnown && { 'content-type': type, 'content-length': Buffer.byteLength(body) }),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  });
  response.end(isKnown ? undefined : body);
}
