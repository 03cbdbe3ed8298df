import type { Metadata, Status } from '@rollcall/core';
import { Fields } from '@rollcall/core/codec';
import { OPT_OUT_KEY, type Sighting } from '../source';

const SERVICE_LABEL = 'kubernetes.io/service-name';
/** On a Service, in place of its own name. So several Services, such as one for each version, can be one app. */
const APP_LABEL = 'rollcall.app';
/** Spring's label. */
const PORT_LABEL = 'primary-port-name';
const VERSION_LABEL = 'app.kubernetes.io/version';
const KUBERNETES_OWN_LABEL = /^((endpointslice|service)\.)?kubernetes\.io\//;
const SYSTEM_NAMESPACE = /^kube-/;

export interface SliceRules {
  portNames: readonly string[];
  /** The namespaces that the settings name. A system one is mirrored only if it is among them. */
  namespaces: readonly string[];
  warn(message: string): void;
}

export function groupOf(slice: Fields): string {
  const about = slice.requiredObject('metadata');
  return `${about.requiredText('namespace')}/${about.requiredText('name')}`;
}

/** What one EndpointSlice lists. It carries the labels of its Service, and not those of the pods. */
export function readSlice(slice: Fields, rules: SliceRules): { app: string; sightings: Sighting[] } {
  const about = slice.requiredObject('metadata');
  const namespace = about.requiredText('namespace');
  const labels = about.metadata('labels');
  const service = labels[SERVICE_LABEL] ?? '';
  const app = labels[APP_LABEL] || service;
  const endpoints = slice.list('endpoints').map((item) => new Fields(item, 'endpoints'));
  const isSystem =
    (namespace === 'default' && service === 'kubernetes') ||
    (SYSTEM_NAMESPACE.test(namespace) && !rules.namespaces.includes(namespace));
  if (!service || isSystem || labels[OPT_OUT_KEY] === 'false' || endpoints.length === 0) return { app, sightings: [] };
  const port = portOf(slice, labels[PORT_LABEL], rules.portNames);
  if (!port) {
    const remedy = `name a TCP port ${rules.portNames.join(' or ')}, or give its name in the label ${PORT_LABEL}`;
    rules.warn(`The Service ${namespace}/${service} is not mirrored, as it is not clear which port to call; ${remedy}`);
    return { app, sightings: [] };
  }

  const version = labels.version ?? labels[VERSION_LABEL];
  const own = Object.entries(labels).filter(([key]) => !KUBERNETES_OWN_LABEL.test(key));
  const shared = { ...Object.fromEntries(own), ...(version && { version }), namespace };
  const metadataByZone = new Map<string | undefined, Metadata>();
  const sightings = endpoints.flatMap((endpoint): Sighting[] => {
    // An endpoint's addresses are interchangeable.
    const [host] = endpoint.list('addresses');
    if (typeof host !== 'string') return [];
    const zone = endpoint.text('zone');
    const metadata = metadataByZone.get(zone) ?? { ...shared, ...(zone && { zone }) };
    metadataByZone.set(zone, metadata);
    const id = [`${endpoint.object('targetRef')?.text('name') ?? host}.${namespace}`, port.port].join(':');
    return [{ id, host, port: port.port, isSecure: port.isSecure, status: statusOf(endpoint), metadata }];
  });
  return { app, sightings };
}

function portOf(slice: Fields, labelled: string | undefined, names: readonly string[]) {
  const ports = slice.list('ports').flatMap((item) => {
    const fields = new Fields(item, 'ports');
    const [name = '', port] = [fields.text('name'), fields.integer('port', 1, 65_535)];
    const isSecure = (fields.text('appProtocol') ?? name) === 'https';
    return port && (fields.text('protocol') ?? 'TCP') === 'TCP' ? { name, port, isSecure } : [];
  });
  const named = (wanted: string) => ports.find(({ name }) => name === wanted);
  if (labelled) return named(labelled);
  return names.map(named).find(Boolean) ?? (ports.length === 1 ? ports[0] : undefined);
}

/** A condition that is absent counts as sound. With `publishNotReadyAddresses`, only `serving` tells the truth. */
function statusOf(endpoint: Fields): Status {
  const conditions = endpoint.object('conditions');
  if (conditions?.boolean('terminating')) return 'OUT_OF_SERVICE';
  return conditions?.boolean('ready') === false || conditions?.boolean('serving') === false ? 'DOWN' : 'UP';
}
