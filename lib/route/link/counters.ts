// linux/if_link.h: struct if_stats_msg.
import { hidden, inline, type Output, schema, struct, u32, writeOnly } from '../../codec/internal';
import {
  type Device,
  device,
  type Engine,
  identify,
  Listable,
  type Operation,
  type Read,
  type ReadOptions,
  requestOf,
} from '../../core';
import { RTM } from '../constants';
import { IFLA_STATS } from './constants';
import { linkStats } from './stats';

export const ifStatsMsg = struct({
  family: hidden(u32),
  /** The device. Input takes its name or its index, and a listing gives its index. */
  dev: device,
  filterMask: writeOnly(u32),
});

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
export class LinkStatistics extends Listable<
  LinkCounters,
  {
    /** The device. Input takes its name or its index, and a listing gives its index. */
    dev?: Device;
  }
> {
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

  /**
   * Gives the counters of one link.
   * @throws `ENODEV` if it is missing.
   */
  get<const O extends ReadOptions = ReadOptions>(dev: Device, options?: O): Promise<Read<LinkCounters, O>> {
    return this.engine.get(get, dev, options) as Promise<Read<LinkCounters, O>>;
  }
}
