import { statSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { plainPrefix, RequestPath } from '@rollcall/identity/paths';
import type { Admit } from '../guards/door';
import { isNavigation, prefixOf } from '../request/browsers';
import type { RequestContext } from '../request/context';
import type { GatewayResponse } from '../request/messages';
import { FileResponses } from './file-response';

const SETTINGS_NAME = /^(application|bootstrap)(-.*)?\.(ya?ml|properties)$/i;
/** Kubernetes keeps the files of a volume in a folder whose name starts with two dots. */
const HIDDEN = /^\.(?!\.(data|\d{4}_.*)$)/;
const NOT_A_NAME = /^\.|[/\\:\0]|[. ]$/;

export const STATIC_FILES_OPTIONS = {
  /** Where the files are. The first folder that has a file gives it. */
  folders: option.list({ required: true }),
  /** The page for any other path that a browser navigates to, such as `index.html` for a single-page app. Default: none. */
  fallback: option.text(),
};

export interface StaticFilesOptions extends OptionsOf<typeof STATIC_FILES_OPTIONS> {}

/** Serves the files of some folders, for the requests that no route takes. */
export class StaticFiles {
  readonly #responses = new FileResponses();
  readonly #folders: string[];
  readonly #fallback: string[] | undefined;

  constructor(
    given: StaticFilesOptions,
    private readonly admit: Admit | undefined,
  ) {
    const { folders, fallback } = resolveOptions('staticFiles', STATIC_FILES_OPTIONS, given);
    this.#folders = folders.map((folder) => resolve(folder));
    this.#fallback = fallback?.split('/').filter((name) => name !== '');
    const statOf = (path: string) => statSync(path, { throwIfNoEntry: false });
    const missing = this.#folders.find((folder) => !statOf(folder)?.isDirectory());
    if (missing !== undefined) throw new Error(`there is no folder ${quote(missing)} for static files`);
    if (fallback !== undefined && !this.#folders.some((folder) => statOf(join(folder, fallback))?.isFile()))
      throw new Error(`the fallback page ${quote(fallback)} is in none of the folders of static files`);
  }

  /** Undefined if there is no such file. */
  async serve(context: RequestContext, { segments }: RequestPath): Promise<GatewayResponse | undefined> {
    const { method, query } = context.request;
    const { texts, raws, endsInSlash } = segments;
    if (method !== 'GET' && method !== 'HEAD') return undefined;
    const file = endsInSlash ? undefined : await this.#find(texts);
    if (file) return this.#send(file, context);
    const index = await this.#find([...texts, 'index.html']);
    if (!index) return undefined;
    if (texts.length === 0) return this.#send(index, context);
    if (endsInSlash) {
      // A fallback is the operator's own answer.
      if (context.routing.fault === undefined)
        await this.admit?.(context, new RequestPath(`${plainPrefix(raws)}/index.html`));
      return this.#send(index, context);
    }
    // The page's relative links need the slash.
    return { status: 302, headers: { location: `${prefixOf(context)}${plainPrefix(raws)}/${query}` } };
  }

  /** Undefined unless there is a fallback page, and a browser wants a page. A script that asks for data must get its 404. */
  async serveFallback(context: RequestContext): Promise<GatewayResponse | undefined> {
    const file = this.#fallback && isNavigation(context) ? await this.#find(this.#fallback) : undefined;
    if (!file) return undefined;
    const response = await this.#send(file, context);
    response.headers.vary = 'Accept, Sec-Fetch-Mode';
    return response;
  }

  #send(file: string, context: RequestContext): Promise<GatewayResponse> {
    context.isPrivate ||= context.user !== undefined;
    return this.#responses.of(file, context);
  }

  async #find(names: readonly string[]): Promise<string | undefined> {
    if (names.some((name) => NOT_A_NAME.test(name))) return undefined;
    for (const folder of this.#folders) {
      const file = (await fileIn(folder, names)) ?? (await inWebjar(folder, names));
      if (file) return file;
    }
    return undefined;
  }
}

/** The file's real path, unless a link has led out of the folder or to something hidden. */
async function fileIn(folder: string, names: readonly string[]): Promise<string | undefined> {
  try {
    const [root, file] = await Promise.all([realpath(folder), realpath(join(folder, ...names))]);
    const inside = relative(root, file);
    const isKeptBack = (name: string): boolean => HIDDEN.test(name) || SETTINGS_NAME.test(name);
    return !isAbsolute(inside) && !inside.split(sep).some(isKeptBack) && (await stat(file)).isFile() ? file : undefined;
  } catch {
    return undefined;
  }
}

/** Spring's pages leave a webjar's version out of its path. */
async function inWebjar(folder: string, [first, library, ...rest]: readonly string[]): Promise<string | undefined> {
  if (first !== 'webjars' || library === undefined) return undefined;
  const [version, other] = await readdir(join(folder, first, library)).catch(() => []);
  return version === undefined || other !== undefined ? undefined : fileIn(folder, [first, library, version, ...rest]);
}
