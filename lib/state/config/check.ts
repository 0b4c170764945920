// Checks a whole config, with no help from the kernel. Each error has the path of its key.
import {
  badInput,
  eachElement,
  type Fields,
  inField,
  invalid,
  type Type,
  unknownWord,
  within,
} from '../../codec/internal';
import { routes, rules } from '../../route/internal';
import { type Check, checkFields, checkUnique, listOf, refuse, text, writes } from './fields';
import { checkForward, checkNoOverlap } from './forwards';
import { canonicalMac, checkInterface, zone } from './interfaces';
import { inDependencyOrder } from './order';
import { lenient, otherReading, withNumbers } from './spellings';
import type { AnyNetworkConfig, InterfaceConfig } from './types';

function marked(request: Pick<Type, 'write'>): Check {
  return (entry: Fields) => {
    writes(request)(entry);
    if (entry.protocol !== undefined) refuse('protocol', 'cannot be chosen: it marks what nlkit made');
    if (entry.expires !== undefined) refuse('expires', 'cannot be declared');
  };
}

function checkRelations({ interfaces = [], port_forwards: forwards = [], masquerade = [] }: AnyNetworkConfig): void {
  checkUnique('interfaces', interfaces, (entry) => [`'${entry.name}'`]);
  checkUnique('interfaces', interfaces, (entry) =>
    entry.kind ? [entry.name, entry.peer ?? []].flat().map((one) => `'${one}'`) : [],
  );
  checkUnique('interfaces', interfaces, ({ match }) => (match ? [`the match of ${canonicalMac(match.mac)}`] : []));
  inField('port_forwards', () => checkNoOverlap(forwards));
  inField('interfaces', () => inDependencyOrder(interfaces));
  const zones = new Set(interfaces.flatMap((entry) => entry.nftables_zone ?? []));
  const known = (value: string): void => {
    if (!zones.has(value)) throw unknownWord('zone', value, zones);
  };
  inField('masquerade', () => eachElement(masquerade, known));
  inField('port_forwards', () => eachElement(forwards, (entry) => inField('zone', () => known(entry.zone))));
}

/** Throws for the first fault. With `isText`, it converts scalars in place. */
export function checkConfig(config: unknown, isText: boolean): asserts config is AnyNetworkConfig {
  const entries = (check: Check): Check => listOf(isText ? lenient(check) : check);
  // A later version may have keys that this one does not know.
  const version = (config as Fields | null)?.version;
  if (version !== undefined && (isText ? otherReading('version', version) : version) !== 1) {
    throw within('version', invalid('1, the only version that this release reads', version));
  }
  const checks = {
    version: () => {},
    interfaces: entries((entry: InterfaceConfig) => {
      if (isText && entry?.qdisc) entry.qdisc = withNumbers(entry.qdisc) as InterfaceConfig['qdisc'];
      checkInterface(entry);
    }),
    routes: entries(marked(routes.add.request)),
    rules: entries(marked(rules.add.request)),
    port_forwards: entries(checkForward),
    masquerade: listOf(zone),
    ruleset: text,
  };
  for (const [key, value] of isText && config ? Object.entries(config) : []) {
    if (value === null) (config as Fields)[key] = otherReading(key, value) ?? null;
  }
  checkFields(config, checks);
  if (Object.entries(config as Fields).every(([key, value]) => key === 'version' || value === undefined)) {
    throw badInput('the config is empty; to remove all that nlkit made, say `interfaces: []`');
  }
  checkRelations(config as AnyNetworkConfig);
}
