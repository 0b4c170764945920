// Checks a whole config, with no help from the kernel. Each error has the path of its key.
import { ipAddress, writePrefix } from '../../codec/addresses';
import { eachElement } from '../../codec/arrays';
import { withBuilder } from '../../codec/builder';
import { badInput, checkKeys, complaintOf, inField, invalid, unknownWord, within } from '../../codec/errors';
import { u8, u16, u32 } from '../../codec/numbers';
import { constrain } from '../../codec/policy';
import type { Type } from '../../codec/type';
import { boolean } from '../../codec/words';
import { deviceName } from '../../core/devices';
import { linkKinds } from '../../route/link/kinds';
import { link } from '../../route/link/schema';
import { routes } from '../../route/route/routes';
import { rules } from '../../route/rule/rules';
import { inDependencyOrder } from './order';
import type { InterfaceConfig, NetworkConfig, PortForwardConfig } from './types';

type Fields = Record<string, unknown>;
type Check = (value: never) => void;

const writes =
  (type: Pick<Type, 'write'>): Check =>
  (value) =>
    withBuilder((out) => type.write(out, value));

const oneOf =
  (...words: string[]): Check =>
  (value) => {
    if (!words.includes(value)) throw unknownWord('value', value, words);
  };

const listOf =
  (check: Check): Check =>
  (values) =>
    eachElement(values, check as (value: unknown) => void);

function refuse(key: string, problem: string): never {
  throw within(key, badInput(problem));
}

function checkFields(value: unknown, checks: Record<string, Check>, required: readonly string[] = []): void {
  checkKeys(value, Object.keys(checks));
  for (const [key, check] of Object.entries(checks)) {
    const field = (value as Fields)[key];
    if (field !== undefined) inField(key, () => check(field as never));
    else if (required.includes(key)) refuse(key, 'is required');
  }
}

function name(value: string): void {
  writes(deviceName)(value as never);
  // The kernel refuses the first few, and takes % for a pattern to number. In a set, * would match other names.
  if (/[\s/:%*"\\]|^\.\.?$/.test(value)) throw invalid('a device name', value);
}

function zone(value: string): void {
  if (typeof value !== 'string' || !/^[A-Za-z]\w{0,63}$/.test(value))
    throw invalid('a name of letters, digits and _', value);
}

function address(value: string): void {
  withBuilder((out) => writePrefix(out, value));
  if (!value.includes('/')) throw invalid("an address with its prefix length, such as '192.0.2.1/24'", value);
}

const port = writes(constrain(u16, { min: 1 }));
const switched = writes(boolean(u8));

function text(value: string): void {
  if (typeof value !== 'string' || value === '') throw invalid('text', value);
}

// Left to the kernel, a mistyped kind would be refused only after the link of that name was deleted to make room.
function kind(value: string): void {
  if (linkKinds.get(value) === undefined) throw unknownWord('kind', value, Object.keys(linkKinds.tables));
}

function checkInterface(entry: InterfaceConfig): void {
  const checks = {
    name,
    kind,
    data: () => {},
    link: name,
    peer: name,
    master: name,
    mtu: writes(u32),
    state: oneOf('up', 'down'),
    forwarding: switched,
    dhcp: switched,
    address,
    addresses: listOf(address),
    nftables_zone: zone,
  };
  checkFields(entry, checks, ['name']);
  for (const key of ['data', 'link', 'peer'] as const) {
    if (entry[key] !== undefined && entry.kind === undefined) refuse(key, "needs 'kind'");
  }
  if (entry.data !== undefined) writes(link)({ kind: entry.kind, data: entry.data } as never);
  if ((entry.kind === 'veth') !== (entry.peer !== undefined)) refuse('peer', 'is for a veth, which needs one');
  if (entry.peer === entry.name) refuse('peer', 'must differ from the name');
  const given = entry.address === undefined ? entry.addresses?.length && 'addresses' : 'address';
  if (entry.dhcp && given) refuse(given, 'cannot go with dhcp, whose client owns the addresses');
}

function checkForward(entry: PortForwardConfig): void {
  const checks = { zone, protocol: oneOf('tcp', 'udp', 'sctp'), port, to: writes(ipAddress), to_port: port };
  checkFields(entry, checks, ['zone', 'port', 'to']);
}

function marked(request: Pick<Type, 'write'>): Check {
  return (entry: Fields) => {
    writes(request)(entry as never);
    if (entry.protocol !== undefined) refuse('protocol', 'cannot be chosen: it marks what nlkit made');
    if (entry.expires !== undefined) refuse('expires', 'cannot be declared');
  };
}

/** The steps of a path such as `routes[0].dst`. */
export function stepsOf(path: string): (string | number)[] {
  return [...path.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([key, index]) => (index === undefined ? key : Number(index)));
}

function fromText(value: unknown): number | boolean | undefined {
  if (typeof value !== 'string') return undefined;
  if (/^\s*([+-]?\d+(\.\d+)?|0x[\da-f]+)\s*$/i.test(value)) return Number(value);
  if (/^(true|yes|on)$/i.test(value)) return true;
  return /^(false|no|off)$/i.test(value) ? false : undefined;
}

/**
 * A file's scalars are all read as text, so that `name: no` and `mtu: "1500"` both mean what they should.
 * Text becomes a number or a truth value only where the tables refuse it as text.
 */
function coercing(check: Check): Check {
  return (entry) => {
    for (;;) {
      try {
        return check(entry);
      } catch (error) {
        const steps = stepsOf(complaintOf(error)?.path ?? '');
        const key = steps.pop();
        const holder = steps.reduce<Fields | undefined>((value, step) => value?.[step] as Fields, entry);
        const meant = key === undefined ? undefined : fromText(holder?.[key]);
        if (meant === undefined) throw error;
        holder![key!] = meant;
      }
    }
  };
}

function checkUnique<T>(key: string, entries: readonly T[], identities: (entry: T) => unknown[]): void {
  const seen = new Set<unknown>();
  inField(key, () =>
    eachElement(entries, (entry) => {
      for (const identity of identities(entry)) {
        if (seen.has(identity)) throw badInput(`${identity} is declared twice`);
        seen.add(identity);
      }
    }),
  );
}

function checkRelations({ interfaces = [], port_forwards: forwards = [], masquerade = [] }: NetworkConfig): void {
  checkUnique('interfaces', interfaces, (entry) => [`'${entry.name}'`]);
  checkUnique('interfaces', interfaces, (entry) =>
    entry.kind ? [entry.name, entry.peer ?? []].flat().map((one) => `'${one}'`) : [],
  );
  checkUnique('port_forwards', forwards, (entry) => [
    `${entry.protocol ?? 'tcp'} port ${entry.port} of zone ${entry.zone} (${entry.to.includes(':') ? 'IPv6' : 'IPv4'})`,
  ]);
  inField('interfaces', () => inDependencyOrder(interfaces));
  const zones = new Set(interfaces.flatMap((entry) => entry.nftables_zone ?? []));
  const known = (value: string): void => {
    if (!zones.has(value)) throw unknownWord('zone', value, zones);
  };
  inField('masquerade', () => eachElement(masquerade, known));
  inField('port_forwards', () => eachElement(forwards, (entry) => inField('zone', () => known(entry.zone))));
}

/** Throws for the first fault. With `isText`, it converts scalars in place. */
export function checkConfig(config: unknown, isText: boolean): asserts config is NetworkConfig {
  const entries = (check: Check): Check => listOf(isText ? coercing(check) : check);
  // A later version may have keys that this one does not know.
  const version = (config as Fields | null)?.version;
  if (version !== undefined && (isText ? fromText(version) : version) !== 1) {
    throw within('version', invalid('1, the only version that this release reads', version));
  }
  checkFields(config, {
    version: () => {},
    interfaces: entries(checkInterface),
    routes: entries(marked(routes.add.request)),
    rules: entries(marked(rules.add.request)),
    port_forwards: entries(checkForward),
    masquerade: listOf(zone),
    ruleset: text,
  });
  if (Object.entries(config as Fields).every(([key, value]) => key === 'version' || value === undefined)) {
    throw badInput('the config is empty; to remove all that nlkit made, say `interfaces: []`');
  }
  checkRelations(config as NetworkConfig);
}
