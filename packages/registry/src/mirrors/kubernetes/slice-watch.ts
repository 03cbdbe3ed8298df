import type { IncomingMessage } from 'node:http';
import { bearerAuthorization } from '@rollcall/core/addresses';
import { Fields, parseDocument } from '@rollcall/core/codec';
import { orUndefined } from '@rollcall/core/errors';
import { withTimeout } from '@rollcall/core/time';
import { Sender } from '@rollcall/wire/control';
import { collectReply } from '@rollcall/wire/messages';
import type { Feed, Source } from '../source';
import { MAX_REPLY_BYTES, Refused, TIMEOUT_MS } from '../source-request';
import { apiAccess } from './api-access';
import type { ApiAccess } from './credentials';
import type { KubernetesOptions } from './options';
import { groupOf, readSlice } from './slices';

const PAGE_SIZE = '100';
/** The server ends each watch after this time. One that lasts much longer has hung, and rights are checked anew. */
const WATCH_SECS = 30;
const EXPIRED = 410;

export async function openKubernetes(options: KubernetesOptions): Promise<Source> {
  const access = await apiAccess(options);
  const named = options.namespaces.length > 0 ? options.namespaces : [access.namespace];
  const scopes = named.includes('*') ? [undefined] : [...new Set(named)];
  return {
    address: access.url,
    scope: JSON.stringify([access.url, named, options.labels]),
    async run(feed) {
      const watches = scopes.map(
        (namespace) => new SliceWatch(access, feed, namespace, { ...options, namespaces: named }),
      );
      await Promise.all(watches.map((watch) => feed.follow(watch.step.bind(watch))));
    },
  };
}

/** Lists the EndpointSlices of one namespace, or of all, and then follows their changes. */
class SliceWatch {
  /** Where the next watch goes on from. Undefined if a new list is needed. */
  #version: string | undefined;

  constructor(
    private readonly access: ApiAccess,
    private readonly feed: Feed,
    private readonly namespace: string | undefined,
    private readonly options: KubernetesOptions,
  ) {}

  async step(inStep: () => void): Promise<boolean> {
    try {
      if (this.#version === undefined) await this.#list();
      await this.#watch(inStep);
    } catch (error) {
      // The server may have been restored from a backup meanwhile, and would then never reach our version.
      this.#version = undefined;
      if (!(error instanceof Refused && error.status === EXPIRED)) throw error;
    }
    return true;
  }

  /** Nothing is removed until the last page has come. */
  async #list(): Promise<void> {
    const listed = new Set<string>();
    let paging: Fields | undefined;
    do {
      const query = { limit: PAGE_SIZE, continue: paging?.text('continue') };
      const page = await this.#get(query, TIMEOUT_MS, async (reply) =>
        parseDocument((await collectReply(reply, MAX_REPLY_BYTES)).toString(), 'json'),
      );
      if (page.text('kind') !== 'EndpointSliceList') throw new Error('Its answer is no list of EndpointSlices.');
      for (const item of page.list('items')) listed.add(this.#put(new Fields(item, 'items')));
      paging = page.requiredObject('metadata');
    } while (paging.text('continue'));
    const isOurs = (group: string): boolean => this.namespace === undefined || group.startsWith(`${this.namespace}/`);
    for (const group of this.feed.groups()) if (isOurs(group) && !listed.has(group)) this.feed.put(group, '', []);
    this.#version = paging.requiredText('resourceVersion');
  }

  #watch(onOpen: () => void): Promise<void> {
    const query = {
      watch: 'true',
      allowWatchBookmarks: 'true',
      resourceVersion: this.#version,
      timeoutSeconds: String(WATCH_SECS),
    };
    return this.#get(query, WATCH_SECS * 1000 + TIMEOUT_MS, async (reply) => {
      onOpen();
      let rest = '';
      for await (const text of reply.setEncoding('utf8') as AsyncIterable<string>) {
        const [first = '', ...others] = text.split('\n');
        const lines = [rest + first, ...others];
        rest = lines.pop() ?? '';
        if (rest.length > MAX_REPLY_BYTES) throw new Error(`An event is larger than ${MAX_REPLY_BYTES} bytes.`);
        for (const line of lines) if (line.trim()) this.#take(parseDocument(line, 'json'));
      }
    });
  }

  #take(event: Fields): void {
    const [type, object] = [event.text('type'), event.requiredObject('object')];
    if (type === 'ERROR') throw new Refused(object.integer('code', 0, 999) ?? 500, object.text('message') ?? '');
    if (type === 'DELETED') this.feed.put(groupOf(object), '', []);
    else if (type !== 'BOOKMARK') this.#put(object);
    this.#version = object.requiredObject('metadata').requiredText('resourceVersion');
  }

  #put(slice: Fields): string {
    const group = groupOf(slice);
    const { app, sightings } = readSlice(slice, { ...this.options, warn: this.feed.warn.bind(this.feed) });
    this.feed.put(group, app, sightings);
    return group;
  }

  async #get<Result>(
    query: Record<string, string | undefined>,
    ms: number,
    read: (reply: IncomingMessage) => Promise<Result>,
  ): Promise<Result> {
    const { access, namespace, feed } = this;
    const scope = namespace === undefined ? '' : `/namespaces/${encodeURIComponent(namespace)}`;
    const url = new URL(`${access.url}/apis/discovery.k8s.io/v1${scope}/endpointslices`);
    for (const [name, value] of Object.entries({ ...query, labelSelector: this.options.labels }))
      if (value) url.searchParams.set(name, value);
    const { token, tls } = await access.credentials(feed.signal);
    const headers = { accept: 'application/json', authorization: token && bearerAuthorization(token) };
    return withTimeout({ ms, message: `It gave no answer in ${ms} ms.`, parent: feed.signal }, async (signal) => {
      const reply = await new Sender({ tls, keepsConnections: false }).open({ url: url.href, headers, signal });
      if (reply.statusCode === 200) return read(reply);
      if (reply.statusCode === 401) access.forget?.();
      const text = (await collectReply(reply, MAX_REPLY_BYTES)).toString();
      const reason = orUndefined(() => parseDocument(text, 'json').text('message')) ?? '';
      throw new Refused(reply.statusCode ?? 0, reason, reply.headers);
    });
  }
}
