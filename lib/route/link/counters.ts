// linux/if_link.h: struct if_stats_msg.
import { inline } from '../../codec/attribute';
import { u32 } from '../../codec/numbers';
import { schema } from '../../codec/schema';
import { hidden, struct, writeOnly } from '../../codec/struct';
import type { Output } from '../../codec/type';
import { type Device, device, identify } from '../../core/devices';
import type { Engine } from '../../core/engine';
import type { Operation } from '../../core/operation';
import type { Read, ReadOptions } from '../../core/options';
import { Listable } from '../../core/resource';
import { RTM } from '../constants';
import { requestOf } from '../verbs';
import { IFLA_STATS } from './constants';
import { linkStats } from './stats';

export const ifStatsMsg = struct({ family: hidden(u32), dev: device, filterMask: writeOnly(u32) });

const counters = schema(
  { stats: inline(IFLA_STATS.LINK_64, linkStats, { always: true }) },
  { header: ifStatsMsg, unknown: 'drop' },
);
const filterMask = 1 << (IFLA_STATS.LINK_64 - 1);

/** The counters of one link. */
export type LinkCounters = Omit<Output<typeof counters>, 'unknown'> & { devName?: string };

const get: Operation<Device, LinkCounters> = {
  name: 'link.stats.get',
  type: RTM.GETSTATS,
  request: requestOf(counters, (out, dev) => {
    identify(dev);
    counters.write(out, { dev, filterMask });
  }),
  reply: counters,
  ends: 'reply',
  readOnly: true,
  subject: String,
};

/** The counters of links and nothing else, for collectors. */
export class LinkStatistics extends Listable<LinkCounters, { dev?: Device }> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, {
      name: 'link.stats',
      filter: { keys: ['dev'], typeOf: () => device },
      dump: {
        type: RTM.GETSTATS,
        request: requestOf(counters, (out) => counters.write(out, { filterMask })),
        reply: counters,
      },
    });
  }

  /** The counters of one link. If it is missing, rejects with `ENODEV`. */
  get<const O extends ReadOptions = ReadOptions>(dev: Device, options?: O): Promise<Read<LinkCounters, O>> {
    return this.engine.get(get, dev, options) as Promise<Read<LinkCounters, O>>;
  }
}
