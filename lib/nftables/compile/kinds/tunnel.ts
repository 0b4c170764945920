// The attributes of a tunnel object, from the model's fields.
import { badInput, checkKeys, type Fields, inField, type Input, invalid } from '../../../codec/internal';
import { ERSPAN_DIRECTIONS, listOf, numberFor } from '../../vocabulary/words';
import { tunnelObject } from '../../wire/tunnel';
import { integerOf } from '../operands';

type TunnelDraft = Input<typeof tunnelObject>;

function geneveOption(option: unknown): { class: number; type: number; data: string } {
  checkKeys(option, ['class', 'opt-type', 'data']);
  const { class: optionClass, 'opt-type': type, data } = option as Fields;
  if (typeof data !== 'string' || !/^(0x)?([\da-f]{8})+$/i.test(data))
    throw invalid("whole words of 4 bytes, as hex, for 'data'", data);
  return {
    class: integerOf(optionClass, 'class', 0, 0xffff),
    type: integerOf(type, 'opt-type', 0, 255),
    data: data.replace(/^0x/, ''),
  };
}

function erspanOptions(options: unknown): NonNullable<TunnelDraft['options']>['erspan'] {
  const version = integerOf((options as Fields | undefined)?.version, 'version', 1, 2);
  checkKeys(options, version === 1 ? ['version', 'index'] : ['version', 'dir', 'hwid']);
  const { index = 0, dir = 'ingress', hwid = 0 } = options as Fields;
  if (version === 1) return { version, index: integerOf(index, 'index') };
  return { version, hwid: integerOf(hwid, 'hwid', 0, 63), dir: numberFor(ERSPAN_DIRECTIONS, dir, 'direction') };
}

function optionsOf(type: unknown, options: unknown): TunnelDraft['options'] {
  numberFor({ vxlan: 0, geneve: 0, erspan: 0 }, type, 'type of tunnel');
  if (type === 'geneve') return { geneve: listOf(options).map((option) => [geneveOption(option)]) };
  if (type === 'erspan') return { erspan: erspanOptions(options) };
  checkKeys(options, ['gbp']);
  return { vxlan: { gbp: integerOf((options as Fields).gbp, 'gbp') } };
}

export function tunnelData(fields: Fields): TunnelDraft {
  const endsOf = (version: string): { src?: string; dst?: string } | undefined => {
    const [src, dst] = [fields[`src-${version}`], fields[`dst-${version}`]] as (string | undefined)[];
    return (src ?? dst) === undefined ? undefined : { src, dst };
  };
  const [ip, ip6] = [endsOf('ipv4'), endsOf('ipv6')];
  if (ip && ip6) throw badInput("a tunnel's addresses must be all of IPv4 or all of IPv6");
  if ((ip ?? ip6)?.dst === undefined) throw badInput("a tunnel needs a destination, 'dst-ipv4' or 'dst-ipv6'");
  const { id, sport, dport, tos, ttl } = fields as Record<string, number | undefined>;
  const hasOptions = (fields.type ?? fields.tunnel) !== undefined;
  const options = hasOptions ? inField('tunnel', () => optionsOf(fields.type, fields.tunnel)) : undefined;
  return { id: integerOf(id, 'id'), ip, ip6, sport, dport, tos, ttl, options };
}

/** A tunnel's addresses and options as text that is the same whether they are written or listed. */
export function tunnelSettings(nests: object): Record<string, string | undefined> {
  const { options, ...ends } = nests as TunnelDraft;
  const geneve = options?.geneve?.flat().map((option) => [option]);
  const read = tunnelObject.decode(tunnelObject.encode({ ...ends, id: 0, options: options && { ...options, geneve } }));
  const { src, dst } = read.ip ?? read.ip6 ?? {};
  return { source: src, destination: dst, tunnel: JSON.stringify(read.options) };
}
