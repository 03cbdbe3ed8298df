import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readOptions } from '@rollcall/core/options';
import { API_DOCS_OPTIONS, type ApiDocsOptions } from '../api-docs/options';

// prettier-ignore
export const API_DOCS_SETTINGS = {
  isOn: { key: 'rollcall.gateway.api-docs.enabled', aliases: ['springdoc.swagger-ui.enabled'], type: 'boolean', about: "Shows the services' OpenAPI documents on [one page](gateway.md#one-page-for-all-apis). Default: true if another of its keys is set." },
  hasDocuments: { key: 'springdoc.api-docs.enabled', type: 'boolean', about: 'False switches the page off too.' },
  urls: { key: 'springdoc.swagger-ui.urls', type: 'objects', about: 'The documents to show. Default: that of each service that has a route.', fields: {
    name: { key: 'name', type: 'text', about: 'What it is listed as.' },
    url: { key: 'url', type: 'text', about: 'Its path through the gateway.' },
  } },
} as const satisfies SettingsSchema;

export function apiDocsFrom(settings: SettingsReader): ApiDocsOptions | undefined {
  const { isOn, hasDocuments, urls } = settings.read(API_DOCS_SETTINGS);
  const options = readOptions(settings, API_DOCS_OPTIONS);
  const isAskedFor = ['rollcall.gateway.api-docs', 'springdoc.swagger-ui'].some(
    (prefix) => settings.names(prefix).length > 0,
  );
  if (hasDocuments === false || !(isOn ?? hasDocuments ?? isAskedFor)) return undefined;
  const documents = urls?.map(({ name, url }, index) => {
    if (url === undefined) throw settings.refuse(`${API_DOCS_SETTINGS.urls.key}[${index}]`, 'needs a url');
    return { name: name ?? url, url };
  });
  return { ...options, documents };
}
