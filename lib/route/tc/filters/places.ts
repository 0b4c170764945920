// The kernel dumps the filters of one qdisc, class or shared block at a time.
import { type Call, type Device, deviceIndex, list } from '../../../core';
import { classDump } from '../classes/dump';
import { hasFilteringClasses, qdiscKinds } from '../qdiscs/kinds';
import { qdiscDump, qdiscsOf } from '../qdiscs/requests';
import type { Qdisc } from '../schema';
import { parseParent } from './schema';

/** Where filters are: a device and a parent, or a shared block. */
export interface TcFilterPlace {
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev?: Device;
  /** The qdisc or class that has the filters, or `'ingress'` or `'egress'`. */
  parent?: string;
  /** The shared block that has the filters, in place of `dev` and `parent`. */
  block?: number;
}

async function parentsIn(call: Call, { dev, handle, kind }: Qdisc): Promise<string[]> {
  if (kind === 'clsact') return ['ingress', 'egress'];
  if (handle === '0:' || qdiscKinds.get(kind)?.classless) return [];
  if (!hasFilteringClasses(kind)) return [handle];
  const classes = await list(call, classDump, { dev, parent: handle });
  return [...new Set([handle, ...classes.map((one) => one.handle)])];
}

/** Every place that fits what is given. With neither a device nor a parent, that includes the shared blocks. */
export async function placesOf(call: Call, { dev, parent, block }: TcFilterPlace): Promise<TcFilterPlace[]> {
  if (block !== undefined) return [{ block }];
  if (dev !== undefined && parent !== undefined) return [{ dev, parent }];
  const qdiscs = await (dev === undefined ? list(call, qdiscDump, {}) : qdiscsOf(call, await deviceIndex(call, dev)));
  if (parent !== undefined) {
    const devices = new Set(qdiscs.filter(({ handle }) => handle !== '0:').map((qdisc) => qdisc.dev));
    return [...devices].map((one) => ({ dev: one, parent }));
  }
  const places: TcFilterPlace[] = [];
  const blocks = new Set<number>();
  for (const qdisc of qdiscs) {
    const { ingressBlock, egressBlock, kind, options } = qdisc;
    const events = kind === 'red' ? [options?.earlyDropBlock, options?.markBlock] : [];
    for (const one of [ingressBlock, egressBlock, ...events]) if (one && dev === undefined) blocks.add(one);
    for (const one of await parentsIn(call, qdisc)) {
      if (!(one === 'egress' ? egressBlock : ingressBlock)) places.push({ dev: qdisc.dev, parent: one });
    }
  }
  return [...places, ...[...blocks].map((one) => ({ block: one }))];
}

/** The places, but for egress on a device that has no clsact qdisc. */
export async function withoutFalseEgress(call: Call, places: TcFilterPlace[]): Promise<TcFilterPlace[]> {
  const isEgress = ({ parent }: TcFilterPlace): boolean =>
    parent !== undefined && parseParent(parent) === parseParent('egress');
  if (!places.some(isEgress)) return places;
  const clsacts = await list(call, qdiscDump, {}, { keep: ({ kind }) => kind === 'clsact' });
  const devices = new Set(clsacts.map(({ dev }) => dev));
  const indexes = await Promise.all(places.map(({ dev }) => dev && deviceIndex(call, dev)));
  return places.filter((place, position) => !isEgress(place) || devices.has(indexes[position] as number));
}
