// The steps of traced packets as nft 1.1.6 prints them.
import type { Call } from '../../core';
import { orElse } from '../answers';
import type { NftTrace } from '../events';
import { readRules } from '../read';
import { DeviceNames } from '../requests';
import { option, spaced } from '../text/print/atoms';
import { byEtherType, byProtocol, HEADERS, type PacketHeader } from '../vocabulary/headers';
import { formatLiteral, NO_DEVICES } from '../vocabulary/notations';
import { isFlags, shapeOf, TYPES } from '../vocabulary/types';
import { numeral, ones } from '../wire/data';
import { inQuotes } from './expression-text';
import { showLiteral } from './literals';
import { ObjectForms } from './object-forms';
import { ObjectText } from './object-text';
import type { OutputStyle } from './options';

/** The fields that are shown of each header, in nft's order. Of a header that is not here, all are. */
const SHOWN: Readonly<Record<string, string | undefined>> = {
  ether: 'saddr,daddr',
  vlan: 'pcp,dei,id',
  ip: 'saddr,daddr,dscp,ecn,ttl,id,protocol,length',
  ip6: 'saddr,daddr,dscp,ecn,hoplimit,flowlabel,nexthdr,length',
  tcp: 'sport,dport,flags,window',
  icmp: 'type,code,id,sequence',
  icmpv6: 'type,code,parameter-problem',
};
/** In hexadecimal digits. */
const ETHERNET_HEADER = 28;

/** A field's value, if the bytes reach that far. */
function valueOf(header: PacketHeader, name: string | undefined, hex: string): bigint | undefined {
  const field = header.fields.get(name ?? '');
  const after = field && hex.length * 4 - field.offset - field.shape.bits;
  if (field === undefined || after === undefined || after < 0) return undefined;
  return (BigInt(`0x${hex}`) >> BigInt(after)) & ones(field.shape.bits);
}

function headerText(header: PacketHeader | undefined, hex: string | undefined, style: OutputStyle): string[] {
  if (header === undefined || hex === undefined) return [];
  return (SHOWN[header.name]?.split(',') ?? [...header.fields.keys()]).flatMap((name) => {
    const [value, field] = [valueOf(header, name, hex), header.fields.get(name)];
    if (value === undefined || field === undefined) return [];
    const { shape } = field;
    const { text } = showLiteral(formatLiteral(numeral(value, shape.size), shape, NO_DEVICES), shape, style);
    return spaced(header.name, name, isFlags(shape) && '==', text);
  });
}

function headersText({ ll, nh, th }: NftTrace, style: OutputStyle): string[] {
  const tag = ll?.slice(ETHERNET_HEADER) || undefined;
  const announced = ll && valueOf(tag ? HEADERS.vlan : HEADERS.ether, 'type', tag ?? ll);
  const network = announced
    ? byEtherType(Number(announced))
    : { 4: HEADERS.ip, 6: HEADERS.ip6, 0: HEADERS.arp }[nh?.[0] as '4'];
  const protocol = network && nh !== undefined ? valueOf(network, network.next, nh) : undefined;
  return [
    ...headerText(HEADERS.ether, ll, style),
    ...headerText(HEADERS.vlan, tag, style),
    ...headerText(network, nh, style),
    ...headerText(protocol === undefined ? undefined : byProtocol(Number(protocol)), th, style),
  ];
}

async function deviceText(call: Call, word: string, index: number | undefined): Promise<string> {
  if (index === undefined) return '';
  const devices = new DeviceNames(call);
  const [name] = await devices.map([index], (one) => devices.nameOf(one));
  return `${word} ${name === undefined ? index : inQuotes(name)}`;
}

async function ruleText(call: Call, { family, table, chain, handle }: NftTrace, style: OutputStyle): Promise<string> {
  const [rule] = await orElse(readRules(call, { family, table, chain, handle }), []);
  if (rule === undefined) return `unknown rule handle ${handle}`;
  const [, fields] = new ObjectForms({ ...style, json: false }).object({ rule });
  return spaced('rule', new ObjectText(style).rule(fields, 0), style.handles === true && `# handle ${handle}`);
}

/** The lines for one step. The first step in a hook also shows the packet. */
export async function traceText(call: Call, trace: NftTrace, style: OutputStyle): Promise<string> {
  const { id, step, family, table, chain, mark } = trace;
  const head = `trace id ${id.toString(16).padStart(8, '0')} ${family} ${table} ${chain}`;
  let packet = '';
  if ((trace.ll ?? trace.nh) !== undefined) {
    const devices = [await deviceText(call, 'iif', trace.iif), await deviceText(call, 'oif', trace.oif)];
    packet = `${head} packet: ${spaced(...devices, ...headersText(trace, style))} \n`;
  }
  const verdict = spaced(String(trace.verdict).replace('stolen', 'STOLEN'), trace.target);
  // The end of a chain comes as a rule without a handle.
  if (step === 'rule' && trace.handle === undefined) return packet;
  if (step === 'rule') return `${packet}${head} ${await ruleText(call, trace, style)} (verdict ${verdict})\n`;
  const marked = option('meta mark', mark, (value) => showLiteral(value, shapeOf(TYPES.mark), style).text);
  return `${packet}${head} ${spaced(step === 'policy' ? step : 'verdict', verdict, marked)} \n`;
}
