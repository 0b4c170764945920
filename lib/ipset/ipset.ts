import { Client, type ClientOptions } from '../core';
import { NETLINK } from '../socket';
import { IpsetElements } from './elements';
import { IpsetSets } from './sets';

/** What `ipset` does: the sets that iptables rules match with `-m set`. It needs `CAP_NET_ADMIN`, to read too. */
export class Ipset extends Client {
  /** The sets themselves. */
  readonly set: IpsetSets = new IpsetSets(this.engine);
  /** What the sets hold. */
  readonly element: IpsetElements = new IpsetElements(this.engine);

  constructor(options?: ClientOptions) {
    super('Ipset', NETLINK.NETFILTER, options);
  }
}
