import { checked } from '../codec/internal';
import { Client, type ClientOptions, type Watch, type WatchOptions } from '../core';
import { NETLINK } from '../socket';
import { topicOf, type XfrmEvent, type XfrmTopic } from './events';
import { XfrmPolicies } from './policies';
import { XfrmStates } from './states';

/** What `ip xfrm` does: the IPsec states and policies of one namespace. It needs `CAP_NET_ADMIN`, to read too. */
export class Xfrm extends Client {
  /** The security associations, which hold the keys. */
  readonly state: XfrmStates = new XfrmStates(this.engine);
  /** The rules that say which packets need IPsec. */
  readonly policy: XfrmPolicies = new XfrmPolicies(this.engine);

  constructor(options?: ClientOptions) {
    super('Xfrm', NETLINK.XFRM, options);
  }

  /** The events of these topics, by default all, from the moment that it returns. */
  watch<const T extends XfrmTopic = XfrmTopic>(topics?: readonly T[], options?: WatchOptions): Watch<XfrmEvent<T>> {
    const name = 'xfrm.watch';
    return checked(name, () => this.engine.watch(topicOf(name, topics), options)) as Watch<XfrmEvent<T>>;
  }
}
