import { instance } from '@rollcall/testing/fixtures';
import * as arbitrary from '@rollcall/testing/arbitraries';
import fc from 'fast-check';
import { groupByApp } from '../model/instance';
import { StatusTally } from '../model/status';
import {
  decodeApplication,
  decodeApplications,
  decodeInstance,
  encodeApplication,
  encodeApplications,
  encodeInstance,
  RollcallError,
} from '..';

const FORMATS = ['json', 'xml'] as const;
const MINIMAL = { app: 'orders', hostName: 'h1', ipAddr: '127.0.0.1' };

const fromJson = (fields: object) => decodeInstance(JSON.stringify({ instance: { ...MINIMAL, ...fields } }), 'json');
const fromXml = (inner: string) =>
  decodeInstance(
    `<instance><app>orders</app><hostName>h1</hostName><ipAddr>127.0.0.1</ipAddr>${inner}</instance>`,
    'xml',
  );

describe('writing', () => {
  const record = instance('orders', 'o1', { port: { number: 8080, enabled: true }, updatedAtMs: 5, dirtyAtMs: 4 });

  it('gives JSON the order and the types that clients depend on', () => {
    expect(encodeInstance(record, 'json')).toBe(
      '{"instance":{"instanceId":"o1","hostName":"127.0.0.1","app":"ORDERS","ipAddr":"127.0.0.1","status":"UP",' +
        '"overriddenStatus":"UNKNOWN","port":{"$":8080,"@enabled":"true"},"securePort":{"$":7002,"@enabled":"false"},' +
        '"countryId":1,"dataCenterInfo":{"@class":"com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo","name":"MyOwn"},' +
        '"leaseInfo":{"renewalIntervalInSecs":30,"durationInSecs":90,"registrationTimestamp":0,"lastRenewalTimestamp":0,' +
        '"evictionTimestamp":0,"serviceUpTimestamp":0},"metadata":{"@class":"java.util.Collections$EmptyMap"},' +
        '"vipAddress":"orders","isCoordinatingDiscoveryServer":"false","lastUpdatedTimestamp":"5",' +
        '"lastDirtyTimestamp":"4","actionType":"ADDED"}}',
    );
  });

  it('gives XML its own spellings', () => {
    const xml = encodeInstance(record, 'xml');
    expect(xml).toContain('\n  <overriddenstatus>UNKNOWN</overriddenstatus>\n  <port enabled="true">8080</port>\n');
    expect(xml).toContain('<metadata class="java.util.Collections$EmptyMap"/>');
  });

  it('writes an empty registry', () => {
    const empty = { version: 1, hashCode: '', applications: [] };
    expect(encodeApplications(empty, { format: 'json' })).toBe(
      '{"applications":{"versions__delta":"1","apps__hashcode":"","application":[]}}',
    );
    expect(encodeApplications(empty, { format: 'xml' })).toBe(
      '<applications>\n  <versions__delta>1</versions__delta>\n  <apps__hashcode></apps__hashcode>\n</applications>',
    );
  });

  it.each([
    ['build_no', 'build__no'],
    ['a$b', 'a_-b'],
    ['a/b', 'a_.002fb'],
    ['1x', '_.0031x'],
    ['-x', '_.002dx'],
    ['a:b', 'a_.003ab'],
    ['a.b-c', 'a.b-c'],
    ['größe', 'größe'],
  ])('escapes the metadata key %s as %s', (key, tag) => {
    expect(encodeInstance({ ...record, metadata: { [key]: '<&>' } }, 'xml')).toContain(
      `<${tag}>&lt;&amp;&gt;</${tag}>`,
    );
  });

  it('replaces what XML cannot carry, and keeps it in JSON', () => {
    const odd = { ...record, metadata: { note: 'a\u0000\u001b\uffffb' } };
    expect(encodeInstance(odd, 'xml')).toContain('<note>a\ufffd\ufffd\ufffdb</note>');
    expect(decodeInstance(encodeInstance(odd, 'json'), 'json').metadata).toEqual(odd.metadata);
  });

  it('builds the hash code in alphabetical order', () => {
    const statuses = ['UP', 'OUT_OF_SERVICE', 'UP', 'DOWN'] as const;
    expect(StatusTally.of(statuses.map((status) => ({ status }))).hashCode).toBe('DOWN_1_OUT_OF_SERVICE_1_UP_2_');
  });
});

describe('reading what clients send', () => {
  it('fills in defaults, and takes the host name for a missing id without writing it as one', () => {
    const record = fromJson({ leaseInfo: { durationInSecs: 0 }, sid: 'na', vipAddress: null });
    expect(record).toMatchObject({
      id: 'h1',
      app: 'ORDERS',
      status: 'UP',
      dataCenter: { name: 'MyOwn' },
      sid: undefined,
    });
    expect(record.lease).toMatchObject({ renewalIntervalSecs: 30, durationSecs: 90 });
    expect(encodeInstance(record, 'json')).not.toContain('instanceId');
  });

  it.each([8080, '8080', { $: 8080 }, { $: '8080', '@enabled': true }, { $: 8080, '@enabled': 'true' }])(
    'takes the port %j',
    (port) => {
      expect(fromJson({ port }).port).toEqual({ number: 8080, enabled: true });
    },
  );

  it('takes the id from Amazon or from old Spring metadata', () => {
    expect(fromJson({ dataCenterInfo: { name: 'Amazon', metadata: { 'instance-id': 'i-1' } } }).id).toBe('i-1');
    expect(fromJson({ metadata: { instanceId: 'x' } }).id).toBe('h1:x');
    expect(fromJson({ metadata: { instanceId: 'h1-x' } }).id).toBe('h1-x');
  });

  it('makes metadata text, and ignores keys that it does not know', () => {
    const record = fromJson({ metadata: { '@class': 'x', weight: 5, on: true, gone: null }, extra: { deep: [1] } });
    expect(record.metadata).toEqual({ weight: '5', on: 'true' });
  });

  it('joins nested metadata with dots, and takes an empty list for none', () => {
    const metadata = { management: { port: 81 }, tags: ['x', 'y'], none: {} };
    expect(fromJson({ metadata }).metadata).toEqual({
      'management.port': '81',
      'tags.0': 'x',
      'tags.1': 'y',
      none: '',
    });
    expect(fromXml('<metadata><a><b>1</b></a></metadata>').metadata).toEqual({ 'a.b': '1' });
    expect(fromJson({ metadata: [] }).metadata).toEqual({});
  });

  it.each([
    1_700_000_000_123.75,
    '1700000000123.75',
    '1700000000123456789',
    '1.700000000123e12',
    '2023-11-14T22:13:20.123Z',
  ])('takes the timestamp %j', (time) => {
    const record = fromJson({ lastDirtyTimestamp: time, leaseInfo: { serviceUpTimestamp: time } });
    expect([record.dirtyAtMs, record.lease.upSinceMs]).toEqual([1_700_000_000_123, 1_700_000_000_123]);
  });

  it('cuts the fraction off lease seconds, as Java does', () => {
    const leaseOf = (renewalIntervalInSecs, durationInSecs) =>
      fromJson({ leaseInfo: { renewalIntervalInSecs, durationInSecs } }).lease;
    expect(leaseOf(7.5, '22.5')).toMatchObject({ renewalIntervalSecs: 7, durationSecs: 22 });
    expect(leaseOf(0.5, 0.9)).toMatchObject({ renewalIntervalSecs: 30, durationSecs: 90 });
  });

  it('wants exact statuses in JSON, and any case in XML', () => {
    expect(fromJson({ status: 'up', overriddenstatus: 'DOWN' })).toMatchObject({
      status: 'UNKNOWN',
      overriddenStatus: 'DOWN',
    });
    expect(fromXml('<status>starting</status>').status).toBe('STARTING');
  });

  it('takes XML with empty fields, CDATA, comments and character references', () => {
    const record = fromXml(
      '<instanceId></instanceId><securePort enabled="false"></securePort><leaseInfo/><!-- note -->' +
        '<dataCenterInfo><name>MyOwn</name><metadata><ami-id/></metadata></dataCenterInfo>' +
        '<metadata><a><![CDATA[<b>&amp;]]></a><c_d>&#233;&#x41;</c_d></metadata>',
    );
    expect(record).toMatchObject({ id: 'h1', metadata: { a: '<b>&amp;', c_d: 'éA' } });
    expect(record.dataCenter).toEqual({ name: 'MyOwn' });
  });

  it('mends a lone surrogate', () => {
    expect(fromJson({ metadata: { a: 'x\ud800' } }).metadata.a).toBe('x\ufffd');
  });

  it('takes a lone object for a list, and can pass over one bad record', () => {
    const skipped: string[] = [];
    const text = JSON.stringify({
      applications: { application: { name: 'orders', instance: [{ app: 'x' }, MINIMAL] } },
    });
    const { applications } = decodeApplications(text, 'json', (error) => skipped.push(error.message));
    expect(applications).toMatchObject([{ name: 'ORDERS', instances: [{ id: 'h1' }] }]);
    expect(skipped).toEqual(['instance.hostName is missing.']);
    expect(() => decodeApplications(text, 'json')).toThrow('instance.hostName');
  });
});

describe('refusing', () => {
  it.each([
    [{ hostName: '' }, 'instance.hostName is missing'],
    [{ ipAddr: null }, 'instance.ipAddr is missing'],
    [{ app: {} }, 'instance.app must be text'],
    [{ port: 'http' }, 'instance.port must be a whole number'],
    [{ port: { $: 70_000 } }, 'instance.port.$ must be a whole number'],
    [{ port: { '@enabled': true } }, 'instance.port.$ is missing'],
    [{ securePort: { $: 1, '@enabled': 'maybe' } }, 'instance.securePort.@enabled must be true or false'],
    [{ countryId: 2 ** 31 }, 'instance.countryId'],
    [{ leaseInfo: { durationInSecs: 'long' } }, 'instance.leaseInfo.durationInSecs'],
    [{ dataCenterInfo: { name: 'Azure' } }, 'instance.dataCenterInfo.name must be MyOwn'],
    [{ lastDirtyTimestamp: 'soon' }, 'instance.lastDirtyTimestamp must be a time'],
    [{ lastDirtyTimestamp: 1e19 }, 'instance.lastDirtyTimestamp must be a time'],
    [{ metadata: { 'a.b': 1, a: { b: 2 } } }, 'instance.metadata.a.b is given twice'],
    [{ metadata: { ['k'.repeat(300)]: { b: 2 } } }, 'is too long a key'],
    [{ metadata: { '': 'x' } }, 'instance.metadata has an empty key'],
    [{ metadata: ['x'] }, 'instance.metadata must be an object'],
  ])('names the field in %j', (fields, message) => {
    expect(() => fromJson(fields)).toThrow(message);
  });

  it('expands no entity', () => {
    expect(() => decodeInstance('<!DOCTYPE i [<!ENTITY a "b">]><instance>&a;</instance>', 'xml')).toThrow('DOCTYPE');
    expect(() => fromXml('<!-- <![CDATA[ --><!DOCTYPE i [<!ENTITY a "b">]><!-- ]]> --><sid>&a;</sid>')).toThrow(
      RollcallError,
    );
    expect(() => fromXml('<sid>&a;</sid>')).toThrow('unknown entity "&a;"');
  });

  it('limits nesting', () => {
    expect(() => decodeInstance(`{"instance":${'['.repeat(50_000)}${']'.repeat(50_000)}}`, 'json')).toThrow('nested');
    expect(() => fromXml('<a>'.repeat(50_000) + '</a>'.repeat(50_000))).toThrow('nested');
  });
});

describe.each(FORMATS)('properties of %s', (format) => {
  it('round-trips an instance', () => {
    fc.assert(
      fc.property(arbitrary.anyInstance, (record) => {
        const decoded = decodeInstance(encodeInstance(record, format), format);
        expect(decoded).toEqual(record);
        expect(Object.entries(decoded.metadata)).toEqual(Object.entries(record.metadata));
      }),
    );
  });

  it('round-trips lists', () => {
    fc.assert(
      fc.property(fc.array(arbitrary.anyInstance, { maxLength: 3 }), fc.nat(), (records, version) => {
        const document = { version, hashCode: StatusTally.of(records).hashCode, applications: groupByApp(records) };
        expect(decodeApplications(encodeApplications(document, { format }), format)).toEqual(document);
        for (const app of document.applications)
          expect(decodeApplication(encodeApplication(app, { format }), format)).toEqual(app);
      }),
    );
  });

  it('answers mutated input with a refusal, or with a record that both formats can carry', () => {
    const insertion = fc.oneof(
      arbitrary.text,
      fc.string({ unit: 'binary' }),
      fc.constantFrom('<', '>', '"', '{', '[', '</a>', '<a>', 'null', '&#0;'),
    );
    const edit = fc.record({ at: fc.nat(), cut: fc.nat(20), insertion });
    const outcomes = new Set<string>();
    fc.assert(
      fc.property(arbitrary.anyInstance, fc.array(edit, { minLength: 1, maxLength: 2 }), (record, edits) => {
        const mutated = edits.reduce(
          (text, { at, cut, insertion }) =>
            text.slice(0, at % text.length) + insertion + text.slice((at % text.length) + cut),
          encodeInstance(record, format),
        );
        let decoded;
        try {
          decoded = decodeInstance(mutated, format);
        } catch (error) {
          expect(error).toMatchObject({ code: 'INVALID_DOCUMENT' });
          outcomes.add('refused');
          return;
        }
        for (const other of FORMATS)
          expect(decodeInstance(encodeInstance(decoded, other), other).port).toEqual(decoded.port);
        outcomes.add('accepted');
      }),
      { numRuns: 600 },
    );
    expect(outcomes.size).toBe(2);
  });
});
