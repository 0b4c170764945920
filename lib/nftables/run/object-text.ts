// Shown objects as nft 1.1.6 prints them: what stands between the braces of each.
import type { Fields } from '../../codec/internal';
import { option, spaced } from '../text/print/atoms';
import { quota, rate } from '../text/print/stateful';
import { tunnelLines } from '../text/print/tunnel';
import { BYTE_UNITS, isPriorityAt, listOf, PRIORITIES } from '../vocabulary/words';
import type { NftFamily } from '../model/expressions';
import { shapesNamed } from './expression-forms';
import { inQuotes, rawText, statefulText } from './expression-text';
import { StatementText } from './statement-text';

/** How far a priority may lie from a named one to be shown as `name + n`. */
const PRIORITY_REACH = 10;
/** How many elements stand on a line, by the type of their keys. Of any other type, it is one. */
const PER_LINE: Readonly<Record<string, number | undefined>> = Object.fromEntries([
  ...'integer raw nf_proto arp_op inet_proto inet_service tcp_flag dccp_pkttype mark iface_index classid uid gid ct_dir'
    .split(' ')
    .map((type) => [type, 5]),
  ...'ipv4_addr ct_state ct_status pkt_type'.split(' ').map((type) => [type, 2]),
]);
const DEFAULT_BURST = 5;

/** A number of bytes in the largest unit that divides it. */
function scaled(count: unknown): [bigint, string] {
  const bytes = BigInt(count as number);
  const [unit, size] = Object.entries(BYTE_UNITS).findLast(
    ([, factor]) => bytes > 0 && bytes % BigInt(factor) === 0n,
  ) ?? ['bytes', 1];
  return [bytes / BigInt(size), unit];
}

const quotedList = (names: unknown): string => `{ ${listOf(names).map(inQuotes).join(', ')} }`;

export class ObjectText extends StatementText {
  /** The lines between an object's braces. */
  lines(kind: string, object: Fields): string[] {
    const comment = option('comment', object.comment, inQuotes);
    const lines =
      kind === 'set' || kind === 'map' ? this.set(object, comment) : [comment, ...this.settings(kind, object)];
    return lines.filter(Boolean);
  }

  private priority({ family, hook, prio }: Fields, names = PRIORITIES[family as NftFamily]): string {
    const isNear = ([name, value]: [string, number]): boolean =>
      Math.abs((prio as number) - value) <= PRIORITY_REACH && isPriorityAt(name, family, hook);
    const [name, value = 0] =
      Object.entries(this.style.numeric || this.style.numericPriority ? {} : names).find(isNear) ?? [];
    const offset = (prio as number) - value;
    return `priority ${name === undefined ? offset : spaced(name, offset !== 0 && `${offset < 0 ? '-' : '+'} ${Math.abs(offset)}`)}`;
  }

  private chain(chain: Fields): string[] {
    const { type, hook, dev, policy, flags } = chain;
    const devices = Array.isArray(dev) ? `devices = ${quotedList(dev)}` : option('device', dev, inQuotes);
    const base =
      type === undefined
        ? ''
        : `${spaced('type', type as string, 'hook', hook as string, devices, this.priority(chain))};`;
    return [spaced(base, base && `policy ${String(policy)};`, flags !== undefined && 'flags offload;')];
  }

  private settings(kind: string, object: Fields): string[] {
    const protocol = (): string => `protocol ${this.expression(object.protocol)}`;
    const l3proto = option('l3proto', object.l3proto, String);
    const flags = listOf(object.flags as string[]);
    switch (kind) {
      case 'chain':
        return this.chain(object);
      case 'flowtable':
        return [
          `hook ingress ${this.priority(object, PRIORITIES.netdev)}`,
          option('devices =', object.dev, quotedList),
          ...flags.map((flag) => (flag === 'counter' ? flag : `flags ${flag}`)),
        ];
      case 'counter':
        return [this.stateless ? '' : `packets ${String(object.packets)} bytes ${String(object.bytes)}`];
      case 'quota': {
        const [[val, val_unit], [used, used_unit]] = [scaled(object.bytes), scaled(this.stateless ? 0 : object.used)];
        return [quota({ val, val_unit, used, used_unit, inv: object.inv })];
      }
      case 'limit':
        return [
          rate(object.rate_unit === undefined && object.burst === DEFAULT_BURST ? { ...object, burst: 0 } : object),
        ];
      case 'synproxy':
        return [
          option('mss', object.mss),
          option('wscale', object.wscale),
          flags.map((flag) => (flag === 'timestamp' ? flag : ` ${flag}`)).join(''),
        ];
      case 'secmark':
        return [inQuotes(object.context)];
      case 'tunnel':
        return tunnelLines(object);
      case 'ct helper':
        return [`type ${inQuotes(object.type)} ${protocol()}`, l3proto];
      case 'ct timeout': {
        const states = Object.entries(object.policy ?? {}).map(
          ([state, seconds]) => `${state} : ${this.duration(seconds)}`,
        );
        return [protocol(), l3proto, states.length > 0 ? `policy = { ${states.join(', ')} }` : ''];
      }
      case 'ct expectation':
        return [
          protocol(),
          option('dport', object.dport),
          `timeout ${this.duration(Number(object.timeout) / 1000)}`,
          option('size', object.size),
          l3proto,
        ];
      default:
        return [rawText({ [kind]: object })];
    }
  }

  private setType(set: Fields): string {
    const names = (types: unknown): string => listOf(types).join(' . ');
    const hasTypeof = set.typeof !== undefined;
    const values = hasTypeof && set['map-typeof'] !== undefined ? this.expression(set['map-typeof']) : names(set.map);
    const key = hasTypeof ? `typeof ${this.expression(set.typeof)}` : `type ${names(set.type)}`;
    return spaced(key, values && ':', set['map-interval'] === true && 'interval', values);
  }

  /** Elements that have a value or options each get a line. */
  private elements(set: Fields): string {
    const items = listOf(set.elem);
    const keys = shapesNamed(set.type, set.typeof);
    const perLine = keys.length > 1 ? 1 : (PER_LINE[keys[0].type.name] ?? 1);
    let [text, onLine] = ['', 0];
    for (const item of items) {
      const isLong = Array.isArray(item) || 'elem' in (item as object);
      if (text !== '') text += isLong || onLine >= perLine ? ',\n\t\t\t     ' : ', ';
      if (isLong || onLine >= perLine) onLine = 0;
      text += this.element(item);
      onLine += isLong ? perLine : 1;
    }
    return text && `elements = { ${text} }`;
  }

  private set(set: Fields, comment: string): string[] {
    const flags = listOf(set.flags as string[]).filter((flag) => flag !== 'timeout' || set.timeout === undefined);
    // The order is that of nft's listings.
    const ordered = ['constant', 'interval', 'dynamic', 'timeout'].filter(
      (flag) => flags.includes(flag) || (flag === 'timeout' && flags.length > 0 && set.timeout !== undefined),
    );
    return [
      this.setType(set),
      set.raw === undefined || listOf((set.raw as Fields).elem).length === 0 ? '' : rawText({ raw: set.raw }),
      listOf(set.flags).includes('constant') ? '' : option('policy', set.policy, String),
      listOf(set.flags).includes('constant')
        ? ''
        : option('size', set.size) + (set.size && set.count ? `\t# count ${String(set.count)}` : ''),
      ordered.length > 0 ? `flags ${ordered.join(',')}` : '',
      set['auto-merge'] === true ? 'auto-merge' : '',
      spaced(...listOf(set.stmt as Fields[]).map((statement) => statefulText(statement, true))),
      option('timeout', set.timeout, this.duration),
      option('gc-interval', set['gc-interval'], this.duration),
      comment,
      this.elements(set),
    ];
  }
}
