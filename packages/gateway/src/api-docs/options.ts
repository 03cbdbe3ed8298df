import { option, type OptionsOf } from '@rollcall/core/options';

export const API_DOCS_OPTIONS = {
  /** Where the page is. */
  path: option.text({
    default: '/swagger-ui.html',
    key: 'rollcall.gateway.api-docs.path',
    aliases: ['springdoc.swagger-ui.path'],
  }),
  /** Where each service has its OpenAPI document, in JSON. */
  documentPath: option.text({ default: '/v3/api-docs', key: 'rollcall.gateway.api-docs.document-path' }),
  /** The documents to show, each by its path through the gateway. Default: that of each service that has a route. */
  documents: option.value<readonly { name: string; url: string }[]>(),
};

export interface ApiDocsOptions extends OptionsOf<typeof API_DOCS_OPTIONS> {}
