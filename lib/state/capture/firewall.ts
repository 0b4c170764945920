// Table inet nlkit, as the keys of a config.
import { type Nftables, printRuleset } from '../../nftables';
import type { AnyNetworkConfig, AnyPortForward } from '../config/types';
import { isGuard } from '../firewall/absent-devices';
import { isMark, NO_ELEMENTS, setMarkIn, withoutState } from '../firewall/seal';
import { asSet, isSet, readTable, type TableMember } from '../firewall/table';
import { SETS } from '../firewall/zones';

export interface CapturedFirewall {
  readonly keys: Pick<AnyNetworkConfig, 'masquerade' | 'port_forwards' | 'ruleset'>;
  /** The zone of each device, by name. */
  readonly zones: Map<string, string>;
  /** The `ipv6_forwarding` of each device that has it. */
  readonly ipv6Forwarding: Map<string, boolean>;
}

/** The patterns that read back the rules which `impliedRuleset` writes. */
const MASQUERADE = /^meta nfproto ipv4 oifname @(\w+)_ifaces masquerade$/;
const IPV6 = /^meta nfproto ipv6 iifname "(.+)" (accept|drop)$/;
const FORWARD =
  /^iifname @(\w+)_ifaces (?:fib daddr type local|ip6? daddr @(\w+)_ipv\d) (\w+) dport ([\d-]+) dnat ip6? to (.+)$/;
const TARGET = /^(?:\[(.+?)\]|([\d.]+)|([\da-f:]+))(?: ?: ?(?:(\d+)|\w+ dport map \{ \d+ : (\d+).* (\d+) \}))?$/;

/** The text between the braces of the table that holds these members, one level less indented. */
function bodyOf(members: readonly TableMember[]): string {
  const text = printRuleset({ nftables: members.map(({ kind, fields }) => ({ [kind]: fields })) });
  return text
    .replace(/^.*\n|}\n$/g, '')
    .replace(/^\t/gm, '')
    .replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length));
}

const ruleText = (rule: TableMember): string =>
  bodyOf([rule])
    .replace(/^.*\n|}\n$/g, '')
    .replace(/\s+/g, ' ')
    .trim();

const portsOf = (text: string): AnyPortForward['port'] =>
  text.includes('-') ? (text as `${number}-${number}`) : Number(text);

function forwardsIn(rules: readonly string[]): AnyPortForward[] {
  const forwards: AnyPortForward[] = [];
  for (const rule of rules) {
    const [, zone, outerZone, protocol, port, target] = FORWARD.exec(rule) ?? [];
    if (zone === undefined) continue;
    if (outerZone !== undefined) {
      // A hairpin's rules follow that of their forward.
      if (forwards.length > 0) forwards[forwards.length - 1].hairpin = true;
      continue;
    }
    const [, bracketed, ipv4, ipv6, single, first, last] = TARGET.exec(target) ?? [];
    const toPort = first === undefined ? single : `${first}-${last}`;
    forwards.push({
      zone,
      protocol: protocol === 'tcp' ? undefined : (protocol as AnyPortForward['protocol']),
      port: portsOf(port),
      to: bracketed ?? ipv4 ?? ipv6,
      to_port: toPort === undefined || toPort === port ? undefined : portsOf(toPort),
    });
  }
  return forwards;
}

/** Elements that came at run time are left out, except where they cannot be told from those that were declared. */
export async function captureFirewall(fw: Nftables | undefined): Promise<CapturedFirewall> {
  const marks = fw ? await readTable(fw, () => false) : [];
  const isDeclared = (name: string, isState: boolean): boolean =>
    (setMarkIn(marks, name) ?? (isState ? NO_ELEMENTS : undefined)) !== NO_ELEMENTS;
  const listing = fw && marks.length > 0 ? await readTable(fw, isDeclared) : [];
  const sets = new Map(listing.filter(isSet).map((set) => [asSet(set).name, set]));
  const setsOf = (zone: string): string[] => Object.keys(SETS).map((suffix) => `${zone}_${suffix}`);
  const zoneNames = [...sets.keys()]
    .flatMap((name) => /^(.+)_ifaces$/.exec(name)?.[1] ?? [])
    .filter((zone) => setsOf(zone).every((name) => sets.has(name)));
  const zoneSets = new Set(zoneNames.flatMap(setsOf).map((name) => sets.get(name)));
  const devicesOf = (zone: string): string[] => [sets.get(`${zone}_ifaces`)?.fields.elem ?? []].flat().map(String);

  const chainOf = ({ kind, fields }: TableMember): string => String(kind === 'chain' ? fields.name : fields.chain);
  const rulesOf = (chain: string): string[] =>
    listing.filter((one) => one.kind === 'rule' && chainOf(one) === `nlkit_${chain}`).map(ruleText);
  const isImplied = (one: TableMember): boolean =>
    zoneSets.has(one) || chainOf(one).startsWith('nlkit_') || isMark(one) || isGuard(one);
  const written = listing.filter((one) => !isImplied(one)).map((one) => withoutState(one, true));
  const ipv6 = rulesOf('ipv6').flatMap((rule) => [IPV6.exec(rule) ?? []].filter(({ length }) => length > 0));
  return {
    keys: {
      masquerade: rulesOf('postrouting').flatMap((rule) => MASQUERADE.exec(rule)?.[1] ?? []),
      port_forwards: forwardsIn(rulesOf('prerouting')),
      ruleset: (written.length > 0 && bodyOf(written)) || undefined,
    },
    zones: new Map(zoneNames.flatMap((zone) => devicesOf(zone).map((device) => [device, zone]))),
    ipv6Forwarding: new Map(ipv6.map(([, name, verdict]) => [name, verdict === 'accept'])),
  };
}
