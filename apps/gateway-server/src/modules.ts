import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import type { GatewayModule } from '@rollcall/gateway';
import type { Settings } from '@rollcall/settings';
import { GATEWAY_SETTINGS } from './settings';

const EXPORTS = ['filters', 'routeFilters', 'predicates', 'keyResolvers', 'local', 'fallbacks'];

/** Loads the modules that the settings name. Node.js keeps each for good, so an edit to one needs a restart. */
export async function loadModules(settings: Settings): Promise<GatewayModule[]> {
  const { modules = [] } = settings.read({ modules: GATEWAY_SETTINGS.modules });
  const folder = resolve(dirname(settings.files[0] ?? '.'));
  const loaded: GatewayModule[] = [];
  for (const name of modules) {
    try {
      const path = /\.[cm]?[jt]s$/.test(name) ? resolve(folder, name) : createRequire(`${folder}/`).resolve(name);
      loaded.push(asModule((await import(pathToFileURL(path).href)) as Record<string, unknown>));
    } catch (error) {
      const reason = messageOf(error).replace(/\n.*| imported from .*/s, '') + remedyFor(name, error);
      throw settings.refuse(GATEWAY_SETTINGS.modules, `names ${quote(name)}, which cannot be loaded: ${reason}`);
    }
  }
  return loaded;
}

function remedyFor(name: string, error: unknown): string {
  const isTyped = /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_(TYPESCRIPT_SYNTAX|NODE_MODULES_TYPE_STRIPPING))$/;
  if (!/\.[cm]?ts$/.test(name) || !isTyped.test(codeOf(error) ?? '')) return '';
  const newer = codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION' ? 'use Node.js 22.18 or later, or ' : '';
  return `. For TypeScript, ${newer}install tsx and set NODE_OPTIONS="--import tsx", or name the compiled file`;
}

function asModule(exported: Record<string, unknown>): GatewayModule {
  // Compiled CommonJS wraps a default export twice.
  const inner = (exported.default as { default?: unknown } | undefined)?.default ?? exported.default;
  const main = typeof inner === 'object' && inner !== null ? inner : {};
  const isFilters = Array.isArray(main) || 'run' in main;
  const given = Object.entries({ ...(isFilters ? { filters: [main].flat() } : main), ...exported }).filter(([key]) =>
    EXPORTS.includes(key),
  );
  if (given.length === 0) throw new Error(`it exports none of ${EXPORTS.join(', ')}`);
  return Object.fromEntries(given);
}
